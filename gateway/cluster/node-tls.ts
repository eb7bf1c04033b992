// Nodes talk over TLS with a pre-shared key from Redis, so each end proves to the other that it belongs.
import { Agent, createServer, type Server } from 'node:https';
import { WebSocket } from 'ws';
import { bracketed } from '../base/addresses.ts';
import type { Caller } from '../http/caller.ts';
import type { SharedSecret } from '../store/shared-secret.ts';
import type { Member } from './members.ts';

/** Names the visitor or tab on whose behalf a node asks. */
export const CALLER_HEADER = 'browseraccess-peer';

const CIPHERS = { ciphers: 'ECDHE-PSK-CHACHA20-POLY1305', maxVersion: 'TLSv1.2' } as const;
/** Shorter than a tab waits for its welcome, so that there is time left to start its channel afresh. */
export const CONNECT_TIMEOUT_MS = 1500;

export const callerHeader = (caller: Caller): Record<string, string> => ({
  [CALLER_HEADER]: encodeURIComponent(JSON.stringify(caller)),
});
export const parseCaller = (header: unknown): Caller => JSON.parse(decodeURIComponent(`${header}`));

export class NodeTls {
  readonly agent: Agent;
  readonly #psk: () => Buffer;

  constructor(secret: SharedSecret) {
    this.#psk = () => Buffer.from(secret.value, 'hex');
    const pskCallback = (): { psk: Buffer; identity: string } => ({ psk: this.#psk(), identity: 'node' });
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
    return createServer({ ...CIPHERS, ...limits, pskCallback: this.#psk });
  }

  openSocket({ host, port }: Member, path: string, headers: Record<string, string> = {}): WebSocket {
    const options = { agent: this.agent, headers, handshakeTimeout: CONNECT_TIMEOUT_MS, perMessageDeflate: false };
    return new WebSocket(`wss://${bracketed(host)}:${port}${path}`, options).on('error', () => undefined);
  }
}
