import type { ClientRequest } from 'node:http';
import { type ClientOptions, WebSocket } from 'ws';
import type { Exchange } from '../../../client-lib/http/exchange.ts';
import { VisitorSocket } from '../../../client-lib/http/visitor-socket.ts';
import { headerList, headerPairs, withoutHeaders } from '../../../client-lib/protocol/http.ts';
import { INTERNAL_ERROR, LOST, NO_CODE } from '../../../client-lib/protocol/socket-records.ts';
import type { HeaderLines } from '../../../client-lib/protocol/wire.ts';
import { passReply } from './pass-reply.ts';
import { pathOf, type Target } from './target.ts';

const MAX_BUFFERED_BYTES = 256 * 1024;

function join(visitor: VisitorSocket, local: WebSocket): void {
  local.on('message', (data: Buffer<ArrayBuffer>, isBinary) => {
    visitor.send(isBinary ? data : data.toString());
    if (visitor.bufferedAmount > MAX_BUFFERED_BYTES) local.pause();
  });
  visitor.ondrain = () => local.resume();
  visitor.onmessage = ({ data }) => {
    local.send(data, () => local.bufferedAmount <= MAX_BUFFERED_BYTES && visitor.resume());
    if (local.bufferedAmount > MAX_BUFFERED_BYTES) visitor.pause();
  };
  local.on('close', (code, reason) =>
    visitor.close(code === NO_CODE ? undefined : code === LOST ? INTERNAL_ERROR : code, `${reason}`),
  );
  visitor.onclose = ({ code, reason }) => {
    local.resume();
    if (code === LOST) local.terminate();
    else local.close(code === NO_CODE ? undefined : code, reason);
  };
}

/** Opens a WebSocket to the server first, and gives the visitor the same answer. Resolves to its status. */
export function passSocket(target: Target, exchange: Exchange): Promise<number> {
  return new Promise((resolve, reject) => {
    const { head } = exchange;
    const lines = withoutHeaders(target.headersForServer(head), (name) => name.startsWith('sec-websocket-'));
    const options = {
      ...target.socketOptions,
      headers: Object.fromEntries(new Headers(headerPairs(lines))),
      perMessageDeflate: false,
      // `ws` would give up at an interim response, such as a 103.
      finishRequest: (outgoing: ClientRequest) => outgoing.removeAllListeners('information').end(),
    };
    const local = new WebSocket(
      target.url.origin.replace('http', 'ws') + pathOf(head).replace(/^\*/, '/'),
      headerList(head.headers, 'sec-websocket-protocol'),
      options as ClientOptions,
    );
    const answerWith = (send: () => number): void => {
      try {
        resolve(send());
      } catch (error) {
        reject(error);
        local.terminate();
      }
    };
    let headers: HeaderLines = [];
    exchange.onAbort = () => local.terminate();
    local.on('error', reject);
    local.on('unexpected-response', (outgoing, reply) =>
      answerWith(() => passReply(target, exchange, outgoing, reply)),
    );
    local.on('upgrade', ({ rawHeaders }) => {
      headers = target.headersForVisitor(head, rawHeaders);
    });
    local.on('open', () =>
      answerWith(() => {
        join(new VisitorSocket(exchange, local.protocol), local);
        exchange.sendHead({ status: 101, headers });
        return 101;
      }),
    );
  });
}
