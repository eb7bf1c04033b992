import type { Connections, ConnectionsContext } from './connections.ts';
import { countFailure, sendFailure } from './failures.ts';
import type { TrustedProxies } from './proxies.ts';
import { readVisit } from './read-visit.ts';
import type { RequestListener, VisitListener } from './visit.ts';

/** While memory is overrun, a connection that sends more than this at once is dropped in the middle of its packet. */
const BURST_REQUESTS = 32;

/** Routes the requests that mean one thing and that their connection may have, and refuses the others. */
export function requestListener(
  { settings, arrivals, budget, failures }: ConnectionsContext,
  proxies: TrustedProxies,
  connections: Connections,
  route: VisitListener,
): RequestListener {
  return (incoming, outgoing, socket = incoming.socket, fault) => {
    const connection = connections.of(socket);
    const open = connection?.requestCount ?? 0;
    if (open > BURST_REQUESTS && budget.isOverrun) connection?.drop();
    if (connection?.isCut) return;
    const visit = fault ?? readVisit(incoming, outgoing, socket, proxies);
    if (typeof visit === 'string') {
      connection?.begin({ incoming, outgoing, heldBytes: 0 });
      return sendFailure({ incoming, outgoing }, visit);
    }
    incoming.visit = visit;
    connection?.begin(visit, visit.caller);
    arrivals.noteRequest(visit.caller);
    // HTTP/2 tells the visitor this limit, who then waits.
    if (open < settings.maxRequestsPerConnection || incoming.httpVersionMajor > 1) return route(visit);
    // These answers queue behind the others, and Node reads no further while many do.
    countFailure(failures, 'connection-busy', visit.caller.address);
    sendFailure(visit, 'connection-busy');
  };
}
