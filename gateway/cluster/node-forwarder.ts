import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { request } from 'node:https';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { encodeGreeting } from '../../client-lib/protocol/batch.ts';
import { endToEndHeaders, originForm } from '../../client-lib/protocol/http.ts';
import { GOING_AWAY } from '../../client-lib/protocol/socket-records.ts';
import type { Bytes, Hello, Link } from '../../client-lib/protocol/wire.ts';
import { subscriberOf } from '../../client-lib/shared/subscriber.ts';
import { MAX_BACKLOG } from '../backends/channel/backlog.ts';
import type { AppListing } from '../base/admin-api.ts';
import type { MemoryBudget } from '../base/memory-budget.ts';
import type { Caller } from '../http/caller.ts';
import { sendFailure } from '../http/failures.ts';
import { CONNECTION_BYTES } from '../http/held-bytes.ts';
import { cut, responseWasCut, writeHead } from '../http/versions.ts';
import type { Visit } from '../http/visit.ts';
import { NODE_ID_LENGTH, type OtherNodes } from '../registry/other-nodes.ts';
import type { Members } from './members.ts';
import type { NameLeases } from './name-leases.ts';
import { CONNECT_TIMEOUT_MS, callerHeader, type NodeTls } from './node-tls.ts';
import type { Redis } from './redis.ts';
import { trackSocket } from './track-socket.ts';

export const APPS_PATH = '/apps';
export const LINK_PATH = '/link/';

const PASSED_HEADERS = ['authorization', 'accept', 'content-type'];

export interface ForwarderContext {
  redis: Redis;
  members: Members;
  leases: NameLeases;
  network: NodeTls;
  budget: MemoryBudget;
}

/** Gets what a load balancer gave to this node to the node that it is meant for. */
export class NodeForwarder implements OtherNodes {
  readonly nodeId: string;
  readonly #context: ForwarderContext;

  constructor(context: ForwarderContext) {
    this.nodeId = context.members.nodeId;
    this.#context = context;
  }

  get features(): readonly string[] {
    return this.#context.members.commonFeatures;
  }

  async holderOf(name: string): Promise<string | undefined> {
    return (await this.#context.leases.read(name).catch(() => undefined))?.lease?.node;
  }

  forward(id: string | undefined, visit: Visit, body: AsyncIterable<Bytes> | Bytes[]): boolean {
    const member = this.#context.members.get(id?.slice(0, NODE_ID_LENGTH) ?? '');
    // What has been passed on once goes no further, so two nodes that disagree make no loop.
    if (!member || visit.isFromNode) return false;
    const { incoming, outgoing, caller, target } = visit;
    const passed = PASSED_HEADERS.flatMap((name) => (incoming.headers[name] ? [[name, incoming.headers[name]]] : []));
    const headers = { ...Object.fromEntries(passed), ...callerHeader(caller), 'transfer-encoding': 'chunked' };
    const path = originForm(target).replace(/[^!-~]/g, '');
    const asked = request({ ...member, agent: this.#context.network.agent, method: incoming.method, path, headers });
    // A connection of its own, and a chunk on the way in each direction.
    visit.heldBytes += CONNECTION_BYTES.tls + 2 * asked.writableHighWaterMark;
    outgoing.on('close', () => responseWasCut(visit) && asked.destroy());
    asked.on('error', () =>
      outgoing.headersSent ? outgoing.writableEnded || cut(visit) : sendFailure(visit, 'sibling-gone'),
    );
    asked.on('response', (reply) => {
      writeHead(visit, { status: reply.statusCode ?? 502, headers: endToEndHeaders(reply.rawHeaders) });
      reply.on('error', () => cut(visit)).pipe(outgoing);
    });
    pipeline(body, asked).catch(() => undefined);
    return true;
  }

  async joinLink(link: Link, hello: Hello, caller: Caller): Promise<boolean> {
    const member = this.#context.members.get(hello.node ?? '');
    if (!member) return false;
    const socket = this.#context.network.openSocket(member, LINK_PATH + link.transport, callerHeader(caller));
    // Only the other node knows whether this tab has a key.
    trackSocket(this.#context.budget, socket, () => link.unsentBytes ?? 0, subscriberOf(caller.address));
    let hasClosed = false;
    link.listener = {
      onBytes(bytes) {
        if (socket.bufferedAmount > MAX_BACKLOG) socket.terminate();
        else if (socket.readyState === socket.OPEN) socket.send(bytes);
      },
      onClose(left) {
        hasClosed = true;
        socket.close(left ? GOING_AWAY : undefined);
      },
    };
    socket.on('message', (batch: Buffer<ArrayBuffer>) => link.send(batch));
    const isOpen = await once(socket, 'open').then(
      () => true,
      () => false,
    );
    if (!isOpen) return hasClosed;
    socket.on('close', () => link.close()).send(encodeGreeting({ ...hello, node: undefined }));
    return true;
  }

  announceLeaving(owner: string, received: number | undefined): void {
    void this.#context.redis.announce('leaving', `${owner} ${received ?? ''}`);
  }

  /** A node that does not answer is left out. */
  async listApps(): Promise<AppListing[]> {
    const { members, network } = this.#context;
    const ask = async (id: string): Promise<AppListing[]> => {
      const asked = request({
        ...members.get(id),
        agent: network.agent,
        path: APPS_PATH,
        signal: AbortSignal.timeout(CONNECT_TIMEOUT_MS),
      });
      const [reply]: IncomingMessage[] = await once(asked.on('error', () => undefined).end(), 'response');
      return (await json(reply as IncomingMessage)) as AppListing[];
    };
    return (await Promise.all(members.ids.map((id) => ask(id).catch(() => [])))).flat();
  }
}
