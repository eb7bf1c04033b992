// Nodes talk over TLS with a pre-shared key from Redis, so each end proves to the other that it belongs.
import { randomBytes } from 'node:crypto';
import { Agent, createServer, type Server } from 'node:https';
import { WebSocket } from 'ws';
import { z } from 'zod';
import { bracketed } from '../base/addresses.ts';
import type { Caller } from '../http/caller.ts';
import { Document, type DocumentFormat } from '../store/document.ts';
import type { Store } from '../store/store.ts';
import type { Member } from './members.ts';

/** Names the visitor or tab on whose behalf a node asks. */
export const CALLER_HEADER = 'browseraccess-peer';

const CIPHERS = { ciphers: 'ECDHE-PSK-CHACHA20-POLY1305', maxVersion: 'TLSv1.2' } as const;
/** Shorter than a tab waits for its welcome, so that there is time left to start its channel afresh. */
export const CONNECT_TIMEOUT_MS = 1500;

const FORMAT: DocumentFormat<{ secret?: string }> = {
  name: 'cluster',
  version: 1,
  schema: z.object({ secret: z.hex().length(64).optional() }),
  empty: {},
};

export const callerHeader = (caller: Caller): Record<string, string> => ({
  [CALLER_HEADER]: encodeURIComponent(JSON.stringify(caller)),
});
export const parseCaller = (header: unknown): Caller => JSON.parse(decodeURIComponent(`${header}`));

export class NodeTls {
  readonly agent: Agent;
  #psk: Buffer;

  static async open(store: Store): Promise<NodeTls> {
    const document = new Document(store, FORMAT);
    await document.update(({ secret = randomBytes(32).toString('hex') }) => ({ secret }));
    const read = async (): Promise<Buffer> => Buffer.from((await document.read()).secret ?? '', 'hex');
    const network = new NodeTls(await read());
    // Reading is also what puts the secret back into a Redis that has lost it.
    document.watch(async () => {
      network.#psk = await read().catch(() => network.#psk);
    });
    return network;
  }

  private constructor(psk: Buffer) {
    this.#psk = psk;
    const pskCallback = (): { psk: Buffer; identity: string } => ({ psk: this.#psk, identity: 'node' });
    // There is no certificate whose name could be checked.
    this.agent = new Agent({
      ...CIPHERS,
      keepAlive: true,
      noDelay: true,
      maxCachedSessions: 0,
      pskCallback,
      checkServerIdentity: () => undefined,
    });
  }

  createServer(): Server {
    const limits = { handshakeTimeout: 5000, requestTimeout: 0, keepAliveTimeout: 0, maxHeaderSize: 1024 * 1024 };
    return createServer({ ...CIPHERS, ...limits, pskCallback: () => this.#psk });
  }

  openSocket({ host, port }: Member, path: string, headers: Record<string, string> = {}): WebSocket {
    const options = { agent: this.agent, headers, handshakeTimeout: CONNECT_TIMEOUT_MS, perMessageDeflate: false };
    return new WebSocket(`wss://${bracketed(host)}:${port}${path}`, options).on('error', () => undefined);
  }
}
