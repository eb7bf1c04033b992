import { BatchSplitter, decodeGreeting } from '../../../client-lib/protocol/batch.ts';
import { type Bytes, type Hello, type Link, ProtocolError } from '../../../client-lib/protocol/wire.ts';
import { subscriberOf } from '../../../client-lib/shared/subscriber.ts';
import { hashOf } from '../../access/keys.ts';
import { Refusal } from '../../base/errors.ts';
import { KeyedCounter } from '../../base/keyed-counter.ts';
import type { Caller } from '../../http/caller.ts';
import type { BackendContext } from '../context.ts';
import { tooManyChannels } from '../quota.ts';
import { Channel, dismiss, GATEWAY_FAILED } from './channel.ts';
import { ChannelHolder } from './channel-holder.ts';
import { parseHello, refusalFor } from './messages.ts';

const MAX_HELLO_BYTES = 4096;
const SHUTTING_DOWN = new Refusal('shutting-down', 'The gateway is stopping. Try again shortly.', { retry: true });

/** Greets each new link, and gives it to the channel that it opens or resumes. */
export class ChannelManager {
  readonly #context: BackendContext;
  readonly #channels = new Map<string, Channel>();
  readonly #greetingByAddress = new KeyedCounter();
  #closed = false;

  constructor(context: BackendContext) {
    this.#context = context;
  }

  list(): Channel[] {
    return [...this.#channels.values()];
  }

  accept(link: Link, caller: Caller): void {
    const { settings, otherNodes, log } = this.#context;
    const subscriber = subscriberOf(caller.address);
    if (this.#greetingByAddress.of(subscriber) >= settings.maxChannelsPerAddress * 2) {
      dismiss(link, tooManyChannels('maxChannelsPerAddress'));
      return;
    }
    this.#greetingByAddress.add(subscriber);
    const splitter = new BatchSplitter(MAX_HELLO_BYTES);
    let greeting = true;
    const endGreeting = (): void => {
      if (greeting) this.#greetingByAddress.remove(subscriber);
      greeting = false;
      clearTimeout(deadline);
    };
    const deadline = setTimeout(() => {
      endGreeting();
      link.close();
    }, settings.headTimeout * 1000).unref();

    const refuse = (error: unknown): void => {
      endGreeting();
      const refusal = refusalFor(error);
      if (!refusal) log.error({ err: error }, 'a hello failed in the gateway');
      if (link.listener instanceof Channel) link.listener.fail(error);
      else dismiss(link, refusal ?? GATEWAY_FAILED);
    };
    const onHello = (batch: Bytes): void => {
      if (!greeting) throw new ProtocolError('it did not wait for the welcome');
      endGreeting();
      const hello = parseHello(decodeGreeting(batch));
      if (!otherNodes || hello.received === undefined || hello.node === otherNodes.nodeId)
        this.#welcome(link, hello, caller);
      else
        otherNodes
          .joinLink(link, hello, caller)
          .then((isJoined) => isJoined || this.#welcome(link, hello, caller))
          .catch(refuse);
    };
    link.listener = {
      onClose: endGreeting,
      onBytes: (bytes) => {
        try {
          splitter.push(bytes, onHello);
        } catch (error) {
          refuse(error);
        }
      },
    };
  }

  /** A page is closing, and says so without a link. */
  leave(secret: string, received: number | undefined): void {
    const owner = hashOf(secret);
    if (this.dismissOwner(owner, received)) return;
    this.#context.registry.releaseHeldFor(owner);
    this.#context.otherNodes?.announceLeaving(owner, received);
  }

  /** Closes an owner's channel, and says whether it was here. */
  dismissOwner(owner: string, received: number | undefined): boolean {
    const channel = this.#channels.get(owner);
    channel?.leave(received);
    return channel !== undefined;
  }

  /** Tells every tab its URLs. */
  announceAll(): void {
    for (const channel of this.#channels.values()) channel.apps.announceAll();
  }

  /** Closes the channels whose key has lapsed. */
  enforceKeys(): void {
    for (const channel of this.#channels.values()) {
      const reason = this.#context.access.whyInvalid(channel.grant);
      if (reason) channel.close(reason);
    }
  }

  close(): void {
    this.#closed = true;
    for (const channel of this.#channels.values()) channel.close(SHUTTING_DOWN);
  }

  #welcome(link: Link, hello: Hello, caller: Caller): void {
    if (this.#closed) throw SHUTTING_DOWN;
    const grant = this.#context.access.admit(hello.key, caller);
    const owner = hashOf(hello.channel);
    const known = this.#channels.get(owner);
    if (known && hello.attempt <= known.attempt) {
      throw new Refusal('stale-hello', 'A later hello has already arrived.', { retry: true });
    }
    if (known?.isResumable && hello.received !== undefined && known.grant.hash === grant.hash) {
      known.attach(link, hello, caller, true);
      return;
    }
    known?.leave();

    const freePlace = this.#context.quota.take(caller);
    const channel = new Channel(this.#context, owner, grant, caller, () => {
      this.#channels.delete(owner);
      release();
      freePlace();
    });
    this.#channels.set(owner, channel);
    const release = this.#context.budget.hold(new ChannelHolder(channel, this.#context.failures));
    channel.attach(link, hello, caller, false);
  }
}
