// The worker that runs the playground's code. The gateway serves it as /_ba/sandbox.js, and it is no part of the package's API.

import { BrowserAccessError } from '../errors.ts';
import { HttpError } from '../files/http-error.ts';
import { serveFiles } from '../files/serve-files.ts';
import type { ExchangeHandler } from '../http/exchange.ts';
import { runFetchHandler } from '../http/fetch-handler.ts';
import { installGlobals } from '../http/install-globals.ts';
import { Request } from '../http/request.ts';
import { Response } from '../http/response.ts';
import { upgradeWebSocket } from '../http/upgrade-websocket.ts';
import type { Call, FromWorker, ToWorker } from '../shared/sandbox-messages.ts';
import { describeError, load } from './load.ts';
import { PortStream } from './port-stream.ts';
import { explainFetch, passOnLogs, provideCrypto, Store } from './surroundings.ts';

const browseraccess = { BrowserAccessError, HttpError, Request, Response, serveFiles, upgradeWebSocket };

function run(port: MessagePort): void {
  const tell = (message: FromWorker): void => port.postMessage(message);
  const report = (error: unknown): void => tell({ type: 'error', error: describeError(error) });
  const asked = new Map<number, [resolve: (value: unknown) => void, reject: (error: unknown) => void]>();
  let lastId = 0;
  const ask = (call: Call): Promise<unknown> =>
    new Promise((...settle) => {
      tell({ ...call, id: ++lastId });
      asked.set(lastId, settle);
    });
  const store = new Store(ask);
  let handler: ExchangeHandler | undefined;

  installGlobals({ Request, Response });
  provideCrypto(ask, tell);
  explainFetch();
  passOnLogs(tell);
  // Until the code has loaded, an error would be taken for its failure to load.
  addEventListener('error', ({ error, message }) => handler && report(error ?? message));
  addEventListener('unhandledrejection', ({ reason }) => handler && report(reason));

  async function start(code: string, secrets: Record<string, string>): Promise<void> {
    const fetch = await load(code, { browseraccess, 'browseraccess/globals': {}, playground: { store, secrets } });
    handler = {
      handle: (exchange) => runFetchHandler(fetch, exchange),
      report: (error) => report(error.cause ?? error),
    };
    tell({ type: 'loaded' });
  }

  port.onmessage = ({ data, ports: [own] }: MessageEvent<ToWorker>) => {
    if ('store' in data) Store.fill(store, data.store);
    if (data.type === 'load') start(data.code, data.secrets).catch(report);
    if (data.type === 'request' && own && handler) new PortStream(own, handler).start(data.head, data.hasBody);
    if (data.type !== 'answer') return;
    asked.get(data.id)?.[data.error ? 1 : 0](data.error ?? data.value);
    asked.delete(data.id);
  };
}

addEventListener('message', ({ ports: [port] }) => port && run(port), { once: true });
