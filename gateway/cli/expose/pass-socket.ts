import type { ClientRequest } from 'node:http';
import { type ClientOptions, WebSocket } from 'ws';
import { upgradeWebSocket, type VisitInfo, type VisitorSocket } from '../../../client-lib/index.ts';
import { INTERNAL_ERROR, LOST, NO_CODE } from '../../../client-lib/protocol/socket-records.ts';
import { responseOf } from './pass-request.ts';
import type { Target } from './target.ts';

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

/** Opens a WebSocket to the server first, and gives the visitor the same answer. */
export function passSocket(target: Target, request: Request, info: VisitInfo): Promise<Response> {
  const own = target.headersOf(request, info).filter(([name]) => !/^sec-websocket-/i.test(name));
  const protocols = request.headers.get('sec-websocket-protocol')?.split(/\s*,\s*/);
  return new Promise((resolve, reject) => {
    const options = {
      ...target.optionsFor(false),
      headers: Object.fromEntries(new Headers(own)),
      perMessageDeflate: false,
      // `ws` would give up at an interim response, such as a 103.
      finishRequest: (outgoing: ClientRequest) => outgoing.removeAllListeners('information').end(),
    };
    const local = new WebSocket(
      target.url.origin.replace('http', 'ws') + target.pathOf(info).replace(/^\*/, '/'),
      protocols,
      options as ClientOptions,
    );
    let headers: [string, string][] = [];
    request.signal.addEventListener('abort', () => local.readyState === WebSocket.CONNECTING && local.terminate());
    local.on('error', reject);
    local.on('unexpected-response', (_outgoing, reply) => {
      try {
        resolve(responseOf(target, request, reply));
      } catch (error) {
        reply.destroy();
        reject(error);
      }
    });
    local.on('upgrade', ({ rawHeaders }) => {
      headers = target.headersForVisitor(request, rawHeaders);
    });
    local.on('open', () => {
      const { socket, response } = upgradeWebSocket(request, { protocol: local.protocol, headers });
      join(socket, local);
      resolve(response);
    });
  });
}
