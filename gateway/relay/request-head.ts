import type { RequestHead } from '../../client-lib/protocol/wire.ts';
import type { Visit } from '../http/visit.ts';
import type { App } from '../registry/app.ts';

export function requestHead(
  { incoming, caller, target, headers }: Visit,
  app: App,
  credit: number | undefined,
): RequestHead {
  const { scheme, host, address, port } = caller;
  const { method = 'GET', httpVersion: version } = incoming;
  const websocket = incoming.upgrade || undefined;
  return { app: app.id, method, target, version, scheme, host, address, port, headers, websocket, credit };
}
