import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import { Hono } from 'hono';
import { WebSocketServer } from 'ws';
import { maxBatchBytes } from '../../../client-lib/protocol/batch.ts';
import { BYE_PATH, POLL_PATH, SOCKET_PATH } from '../../../client-lib/protocol/wire.ts';
import { readSmallBody } from '../../http/body.ts';
import { upgrade } from '../../http/upgrade.ts';
import type { SiteEnv } from '../../http/visit.ts';
import type { BackendContext } from '../context.ts';
import type { ChannelManager } from './channel-manager.ts';
import { Polls } from './polls.ts';
import { SocketLink } from './socket-link.ts';

export function channelRoutes(channels: ChannelManager, context: BackendContext): Hono<SiteEnv> {
  const polls = new Polls(channels, context);
  const maxPayload = maxBatchBytes(context.settings.maxFrameBytes);
  const sockets = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload });

  return new Hono<SiteEnv>()
    .get(SOCKET_PATH, (c) => {
      const { visit } = c.env;
      if (!visit.incoming.upgrade) {
        // A 426 needs an Upgrade header, which HTTP/2 forbids.
        const text = 'This address takes only WebSockets, over HTTP/1.1.\n';
        return visit.incoming.httpVersionMajor === 1 ? c.text(text, 426, { Upgrade: 'websocket' }) : c.text(text, 400);
      }
      const { connection, caller } = visit;
      upgrade(visit, sockets, (socket, raw) => {
        const link = new SocketLink(socket, raw);
        link.onAdmitted = connection?.spare.bind(connection);
        channels.accept(link, caller);
      });
      return RESPONSE_ALREADY_SENT;
    })
    .post(POLL_PATH, async (c) => {
      await polls.serve(c.env.visit);
      return RESPONSE_ALREADY_SENT;
    })
    .post(BYE_PATH, async (c) => {
      const received = c.req.query('received') ?? '';
      channels.leave((await readSmallBody(c.env.visit)) ?? '', /^\d+$/.test(received) ? Number(received) : undefined);
      return c.body(null, 204);
    });
}
