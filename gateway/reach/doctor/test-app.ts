import { randomBytes } from 'node:crypto';
import { get as getHttp } from 'node:http';
import { get as getHttps } from 'node:https';
import type { Stream, StreamListener } from '../../../client-lib/protocol/stream.ts';
import { localCaller } from '../../http/caller.ts';
import { type Backend, INTERNAL_GRANT } from '../../registry/app.ts';
import type { Registry } from '../../registry/registry.ts';

const TIMEOUT_MS = 3000;
const PROOF = 'browseraccess-doctor';

const FINISHED_STREAM: Stream = {
  heldBytes: 0,
  credit: 0,
  sendHead() {},
  write: () => true,
  consumed() {},
  reset() {},
};

/** Registers an app inside the gateway for as long as `use` runs. `visit` says why it could not be reached, if not. */
export async function withTestApp<T>(
  registry: Registry,
  use: (
    name: string,
    visit: (url: string, address: string, port?: number) => Promise<string | undefined>,
  ) => Promise<T>,
): Promise<T> {
  const token = randomBytes(8).toString('hex');
  const backend: Backend = {
    transport: 'doctor',
    caller: localCaller(0),
    owner: token,
    awaySince: undefined,
    backlog: 0,
    evict() {},
    open(_head, _hasBody, listener: StreamListener) {
      queueMicrotask(() => listener.onHead({ status: 204, headers: [PROOF, token] }, true));
      return FINISHED_STREAM;
    },
  };
  const app = await registry.claim({}, { id: 0, backend, grant: INTERNAL_GRANT });
  try {
    return await use(app.name, (url, address, port) => visit(new URL(url), address, port, token));
  } finally {
    registry.release(app);
  }
}

function visit(url: URL, address: string, port: number | undefined, token: string): Promise<string | undefined> {
  // The token proves who answered. The certificate has a check of its own.
  const tls = { servername: url.hostname, rejectUnauthorized: false };
  const options = { host: address, port: port ?? url.port, headers: { Host: url.host }, agent: false, ...tls };
  return new Promise((resolve) => {
    const request = (url.protocol === 'https:' ? getHttps : getHttp)({
      ...options,
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    request.on('error', (error) => resolve(error.name === 'AbortError' ? 'no answer came' : error.message));
    request.on('response', (response) => {
      resolve(response.headers[PROOF] === token ? undefined : `something else answered, with ${response.statusCode}`);
      request.destroy();
    });
  });
}
