import { BatchSplitter, encodeGreeting, maxBatchBytes } from '../../../client-lib/protocol/batch.ts';
import { Multiplexer } from '../../../client-lib/protocol/multiplexer.ts';
import type { Stream, StreamListener } from '../../../client-lib/protocol/stream.ts';
import {
  type Bytes,
  type Dismissal,
  FEATURES,
  type GatewayMessage,
  type Hello,
  type Link,
  type LinkListener,
  ProtocolError,
  type RequestHead,
  SILENT_HEARTBEATS,
  type Transport,
  type Welcome,
} from '../../../client-lib/protocol/wire.ts';
import type { Grant } from '../../access/access.ts';
import { Refusal } from '../../base/errors.ts';
import type { Caller } from '../../http/caller.ts';
import type { App, Backend } from '../../registry/app.ts';
import type { BackendContext } from '../context.ts';
import { MAX_BACKLOG } from './backlog.ts';
import { FlushDelay, MESSAGE_WORTH_BYTES, POLL_WORTH_BYTES } from './batching.ts';
import { ChannelApps } from './channel-apps.ts';
import { parseTabMessage, refusalFor } from './messages.ts';

const BUSY_STREAMS = 16;
/** What an idle channel takes in memory, beside its connection. */
const CHANNEL_BYTES = 2048;

export const GATEWAY_FAILED = new Refusal('gateway-failed', 'The gateway failed.', { retry: true });
export const TAB_LEFT = new Refusal('closed', 'The channel was closed.');

export function dismiss(link: Link, { code, message, retry }: Refusal): void {
  link.send(encodeGreeting({ type: 'dismissal', code, message, retry } satisfies Dismissal));
  link.close();
}

/** The gateway's end of one tab's channel. It outlives its links. */
export class Channel implements Backend, LinkListener {
  readonly owner: string;
  readonly grant: Grant;
  readonly apps: ChannelApps;
  caller: Caller;
  transport!: Transport;
  attempt = 0;
  /** When the tab was last heard. */
  heardAt = Date.now();
  awaySince: number | undefined;
  readonly #context: BackendContext;
  readonly #multiplexer: Multiplexer;
  readonly #flushDelay = new FlushDelay(() => this.#isTabBusy);
  #onClosed: (() => void) | undefined;
  #splitter!: BatchSplitter;
  #link: Link | undefined;
  /** The heartbeat while there is a link, and the end of the hold while there is none. */
  #timer: NodeJS.Timeout | undefined;
  #silentHalfBeats = 0;

  constructor(context: BackendContext, owner: string, grant: Grant, caller: Caller, onClosed: () => void) {
    this.owner = owner;
    this.grant = grant;
    this.caller = caller;
    this.apps = new ChannelApps(this, context);
    this.#context = context;
    this.#onClosed = onClosed;
    this.#multiplexer = new Multiplexer({
      maxFrameBytes: context.settings.maxFrameBytes,
      defer: (flush) => this.#flushDelay.plan(flush),
      affordableWindow: () => context.budget.affordableWindow,
      onControl: (message) => this.#onControl(message),
    });
  }

  /** Until its first batch, the tab may have missed the welcome and still be thinking of an earlier channel. */
  get isResumable(): boolean {
    return this.#multiplexer.sequencer.received > 0;
  }

  get backlog(): number {
    return this.#multiplexer.sequencer.backlog;
  }

  /** What the link has yet to send is mostly the same batches, but a tab could acknowledge those that it never reads. */
  get heldBytes(): number {
    const unsent = Math.max(this.#multiplexer.sequencer.heldBytes, this.#link?.unsentBytes ?? 0);
    return CHANNEL_BYTES + unsent + this.#splitter.heldBytes;
  }

  attach(link: Link, hello: Hello, caller: Caller, resumes: boolean): void {
    const { settings } = this.#context;
    this.#dropLink();
    this.#link = link;
    this.#splitter = new BatchSplitter(maxBatchBytes(settings.maxFrameBytes));
    this.#silentHalfBeats = 0;
    this.transport = link.transport;
    this.attempt = hello.attempt;
    this.caller = caller;
    this.awaySince = undefined;
    link.listener = this;
    link.onAdmitted?.();
    const welcome: Welcome = {
      type: 'welcome',
      received: resumes ? this.#multiplexer.sequencer.received : undefined,
      node: this.#context.otherNodes?.nodeId,
      features: this.#context.otherNodes?.features ?? FEATURES,
      heartbeatMs: settings.heartbeat * 1000,
      limits: { frameBytes: settings.maxFrameBytes, bufferedBodyBytes: settings.maxBufferedBodyBytes },
    };
    link.send(encodeGreeting(welcome));
    let halfBeats = 0;
    this.#timer = setInterval(() => {
      if (++this.#silentHalfBeats > SILENT_HEARTBEATS * 2) this.onClose(false);
      else if (++halfBeats % 2 === 0) this.#multiplexer.sequencer.ping();
    }, welcome.heartbeatMs / 2);
    try {
      this.#multiplexer.attach(link, resumes ? (hello.received ?? 0) : 0);
      this.apps.announceAll();
      this.apps.noteLink();
    } catch (error) {
      this.fail(error);
    }
  }

  open(head: RequestHead, hasBody: boolean, listener: StreamListener): Stream {
    const stream = this.#multiplexer.open(listener, head.credit);
    stream.sendHead(JSON.stringify(head), !hasBody);
    // The tab can start on these while the gateway reads further requests.
    this.#multiplexer.sequencer.flushFrom(this.transport === 'websocket' ? MESSAGE_WORTH_BYTES : POLL_WORTH_BYTES);
    return stream;
  }

  evict(app: App, reason: Refusal): void {
    this.apps.evict(app, reason);
  }

  tell(message: GatewayMessage): void {
    this.#multiplexer.sendControl(message);
  }

  onBytes(bytes: Bytes): void {
    this.#silentHalfBeats = 0;
    if (bytes.length === 0) return;
    this.heardAt = Date.now();
    try {
      this.#flushDelay.end();
      this.#splitter.push(bytes, (batch) => this.#link && this.#multiplexer.receive(batch));
      if (this.#multiplexer.sequencer.backlog > MAX_BACKLOG) throw new ProtocolError('it acknowledges nothing');
    } catch (error) {
      this.fail(error);
    }
  }

  onClose(left: boolean): void {
    this.#dropLink();
    this.awaySince = Date.now();
    this.apps.noteLink();
    if (left) this.leave();
    else this.#timer = setTimeout(() => this.close(TAB_LEFT), this.#context.settings.nameHold * 1000);
  }

  fail(error: unknown): void {
    const refusal = refusalFor(error);
    if (refusal) this.#context.log.warn({ address: this.caller.address }, refusal.message);
    else this.#context.log.error({ err: error }, 'a channel failed in the gateway');
    this.close(refusal ?? GATEWAY_FAILED);
  }

  /** The page has gone. `received` is the last batch that it took in, if it has said. */
  leave(received?: number): void {
    this.close(TAB_LEFT, { received });
  }

  close(reason: Refusal, left?: { received: number | undefined }): void {
    const onClosed = this.#onClosed;
    if (!onClosed) return;
    this.#onClosed = undefined;
    if (this.#link) dismiss(this.#link, reason);
    this.#dropLink();
    onClosed();
    this.apps.close(left !== undefined);
    this.#multiplexer.abort('tab-gone', left?.received);
  }

  /** Polls gather batches by themselves. */
  get #isTabBusy(): boolean {
    const { streamCount, sequencer } = this.#multiplexer;
    return streamCount >= BUSY_STREAMS && this.transport === 'websocket' && sequencer.awaitsAcknowledgement;
  }

  #dropLink(): void {
    clearTimeout(this.#timer);
    this.#multiplexer.sequencer.detach();
    this.#link?.close();
    this.#link = undefined;
  }

  #onControl(control: object): void {
    const message = parseTabMessage(control);
    if (message.type === 'register') this.apps.register(message.app, message);
    else if (message.type === 'unregister') this.apps.unregister(message.app);
    else this.leave(message.received);
  }
}
