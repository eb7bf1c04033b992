// A user's program, written against 1.0.0. It is only compiled, never run.
import {
  type Adapter,
  type App,
  Application,
  BrowserAccess,
  BrowserAccessError,
  type FetchHandler,
  type Handler,
  HttpError,
  HttpServer,
  Response,
  ReverseHttpServiceAdapters,
  serve,
  serveFiles,
  upgradeWebSocket,
} from 'browseraccess';
import { type Gateway, startGateway } from 'browseraccess/gateway';

const gateway: Gateway = await startGateway({ port: 0, maxHeaderBytes: '8KiB', trustProxy: ['127.0.0.1'] });
const files = serveFiles({ 'index.html': 'hi' }, { fallback: true, password: 'secret' });

const fetch: FetchHandler = (request, info) => {
  if (info.target === '/who') return new Response(info.address, { headers: info.rawHeaders });
  if (!request.headers.has('upgrade')) return files(request, info);
  const { socket, response } = upgradeWebSocket(request, { protocol: 'chat' });
  socket.onmessage = ({ data }) => socket.send(data);
  socket.addEventListener('close', ({ code, reason }) => console.log(code.toFixed(), reason.trim()));
  return response;
};
const app: App = await serve({ gateway: [gateway.url], name: 'app', key: 'key', transport: 'long-poll', fetch });
app.addEventListener('error', ({ error }) => console.log(error instanceof BrowserAccessError, error.code.trim()));
export const state: 'online' | 'reconnecting' | 'closed' = app.state;

const handler: Handler = async (request, response) => {
  if (!request.hasHeader('accept')) throw new HttpError(406);
  response.setStatusLine(request.httpVersion, 200, 'OK');
  response.setHeader('Vary', 'Accept', true);
  if (!response.write(request.bodyBytes)) await response.drained();
};
const application = new Application(handler).addResource('/a/*', handler).registerDirectory('/b/', { c: 'text' });
const adapter: Adapter = {
  type: 'mine',
  connect: () => ({ registerApplication: async (name) => name, unregisterApplication: () => true }),
};
ReverseHttpServiceAdapters.addAdapter(adapter);
await BrowserAccess.init({ gateway: new URL(gateway.url) });
export const url: string = await BrowserAccess.registerApplication('classic', application);
export const pathUrl: string | null = await HttpServer.registerPathHandler(null, '/path', handler);
await Promise.all([app.close(), gateway.close()]);
