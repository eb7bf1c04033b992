import { randomBytes } from 'node:crypto';
import type { Hono } from 'hono';
import type { SiteEnv } from '../http/visit.ts';
import { ChannelManager } from './channel/channel-manager.ts';
import { channelRoutes } from './channel/routes.ts';
import type { BackendContext } from './context.ts';
import { ChannelQuota } from './quota.ts';
import { reverseHttpRoutes } from './reverse-http/routes.ts';
import { ReverseHttpService } from './reverse-http/service.ts';

export interface Backends {
  channels: ChannelManager;
  /** Where tabs and Reverse HTTP apps connect. */
  routes: Hono<SiteEnv>[];
  close(): void;
}

/** Both kinds of backend, under one quota. They follow the keys and the URLs as those change. */
export function createBackends(given: Omit<BackendContext, 'quota' | 'newId'>): Backends {
  const { settings, access, registry, urls, otherNodes } = given;
  const newId = (): string => `${otherNodes?.nodeId ?? ''}${randomBytes(16).toString('hex')}`.slice(0, 32);
  const context: BackendContext = { ...given, quota: new ChannelQuota(settings), newId };
  const channels = new ChannelManager(context);
  const reverseHttp = new ReverseHttpService(context);
  urls.on('change', () => channels.announceAll());
  access.onChange(() => {
    channels.enforceKeys();
    registry.enforceKeys();
    reverseHttp.enforceKeys();
  });
  return {
    channels,
    routes: [channelRoutes(channels, context), reverseHttpRoutes(reverseHttp, context)],
    close() {
      reverseHttp.close();
      channels.close();
    },
  };
}
