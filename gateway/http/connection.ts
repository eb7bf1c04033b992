import type { Http2Session } from 'node:http2';
import type { Socket } from 'node:net';
import { subscriberOf } from '../../client-lib/shared/subscriber.ts';
import type { Occupant } from '../base/capacity.ts';
import { type Holder, RESTING_BYTES, TABS } from '../base/holder.ts';
import type { Caller } from './caller.ts';
import type { FailureCode } from './failures.ts';
import { bufferedBytes, CONNECTION_BYTES, requestBytes } from './held-bytes.ts';
import type { OpenRequest, VisitConnection } from './visit.ts';

export interface ConnectionHost {
  readonly maxHeaderBytes: number;
  note(bytes: number): void;
  onSpared(connection: Connection): void;
  onCut(connection: Connection, code: FailureCode): void;
}

/** One connection to a port. It answers for all that it holds, but for the requests that the relay has taken. */
export class Connection implements Holder, Occupant, VisitConnection {
  owner: string;
  /** Behind a proxy, that of the last visitor. */
  address: string;
  kind: keyof typeof CONNECTION_BYTES;
  stillSince = Date.now();
  webSocket: { readonly heldBytes: number } | undefined;
  readonly #socket: Socket;
  readonly #host: ConnectionHost;
  readonly #visits: OpenRequest[] = [];
  #http2: Http2Session | undefined;
  #readAtLastRequest = 0;

  constructor(socket: Socket, address: string, kind: Connection['kind'], host: ConnectionHost) {
    this.owner = subscriberOf(address);
    this.address = address;
    this.kind = kind;
    this.#socket = socket;
    this.#host = host;
  }

  get isCut(): boolean {
    return this.#socket.destroyed;
  }

  get requestCount(): number {
    return this.#visits.length;
  }

  get waitsForVisitor(): boolean {
    return this.#visits.length === 0 && !this.webSocket;
  }

  get heldBytes(): number {
    if (this.#socket.destroyed) return 0;
    let bytes = CONNECTION_BYTES[this.kind];
    for (const visit of this.#visits) if (!visit.isRelayed) bytes += visit.heldBytes + bufferedBytes(visit);
    return bytes + (this.webSocket?.heldBytes ?? this.#unparsedBytes);
  }

  get isAtRest(): boolean {
    return (this.webSocket?.heldBytes ?? Infinity) <= RESTING_BYTES;
  }

  /** Node tells nobody of a head until it is whole. Thousands can grow in one turn, so an idle connection pays ahead. */
  get #unparsedBytes(): number {
    const { maxHeaderBytes } = this.#host;
    const most = this.kind === 'plain' ? maxHeaderBytes : maxHeaderBytes * 4;
    const read = Math.min(most, this.#socket.bytesRead - this.#readAtLastRequest);
    // The buffers that decrypt it stay as large as they once were.
    const bytes = this.kind === 'plain' ? read : read + Math.min(read, maxHeaderBytes);
    return this.#visits.length === 0 && this.owner !== TABS ? Math.max(bytes, maxHeaderBytes) : bytes;
  }

  begin(visit: OpenRequest, caller?: Caller): void {
    const visits = this.#visits;
    if (caller?.proxied && this.owner !== TABS) {
      this.address = caller.address;
      this.owner = subscriberOf(this.address);
    }
    this.stillSince = Date.now();
    this.#readAtLastRequest = this.#socket.bytesRead;
    visit.connection = this;
    const bytes = requestBytes(visit.incoming);
    visit.heldBytes = bytes;
    visits.push(visit);
    visit.outgoing.on('close', () => {
      const index = visits.indexOf(visit);
      if (index >= 0) visits.splice(index, 1);
      this.#host.note(-bytes);
    });
    this.#host.note(bytes);
  }

  speaksHttp2(session: Http2Session): void {
    this.kind = 'http2';
    this.#http2 = session;
  }

  upgraded(webSocket: Connection['webSocket']): void {
    this.webSocket = webSocket;
    this.#visits.length = 0;
  }

  note(bytes: number): void {
    this.#host.note(bytes);
  }

  spare(): void {
    if (this.owner === TABS) return;
    this.owner = TABS;
    this.#host.onSpared(this);
  }

  drop(): void {
    this.#cut('memory-full');
  }

  displace(): void {
    this.#cut('too-many-connections');
  }

  #cut(code: FailureCode): void {
    if (this.#socket.destroyed) return;
    this.#host.onCut(this, code);
    // A reset also frees what the kernel holds, and cannot be taken for the end of a response.
    if (this.kind === 'plain') this.#socket.resetAndDestroy();
    else this.#socket.destroy();
    this.#http2?.destroy();
  }
}
