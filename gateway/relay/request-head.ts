import type { RequestHead } from '../../client-lib/protocol/wire.ts';
import type { Visit } from '../http/visit.ts';

/** What a request says of itself, whichever app gets it. */
export function visitHead({ incoming, caller, target, headers, user }: Visit): Omit<RequestHead, 'app'> {
  const { scheme, host, address, port } = caller;
  const { method = 'GET', httpVersion: version } = incoming;
  const websocket = incoming.upgrade || undefined;
  return { method, target, version, scheme, host, address, port, headers, websocket, user };
}
