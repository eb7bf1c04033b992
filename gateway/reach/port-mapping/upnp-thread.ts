// nat-upnp has no timeouts and reads whatever a router sends, so it runs in a thread of its own.

import { isIPv4 } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Ssdp } from 'nat-upnp';
import { answerCalls } from '../worker-thread.ts';
import { GATEWAY_DEVICES, searchAt } from './unicast-search.ts';
import { type Connections, type Fields, readConnections } from './upnp-connection.ts';

const SEARCH_MS = 1200;
const MAX_ANSWERS = 8;

/** By the URL of the router's description. The one in use comes first. */
const connections = new Map<string, Connections>();

async function connectionsAt(location: string): Promise<Connections> {
  const found = connections.get(location) ?? (await readConnections(location));
  connections.set(location, found);
  return found;
}

const api = {
  /** The description URLs of the routers that answer. */
  async search(nextHop: string | undefined): Promise<string[]> {
    connections.clear();
    const direct = nextHop && (await searchAt(nextHop));
    if (direct) return [direct];
    const locations = new Set<string>();
    const ssdp = new Ssdp();
    for (const device of GATEWAY_DEVICES) {
      ssdp.search(device).on('device', ({ location }) => {
        if (location && locations.size < MAX_ANSWERS) locations.add(location);
      });
    }
    await sleep(SEARCH_MS);
    ssdp.close();
    return [...locations];
  },

  /** Further commands go to the connection that has it. */
  async externalAddress(location: string): Promise<string | undefined> {
    const all = await connectionsAt(location);
    for (const connection of all) {
      const { NewExternalIPAddress: address = '' } = await connection.ask('GetExternalIPAddress', {});
      if (!isIPv4(address) || address === '0.0.0.0') continue;
      connections.set(location, [connection, ...all.filter((other) => other !== connection)]);
      return address;
    }
    return undefined;
  },

  async run(location: string, action: string, args: Fields): Promise<Fields> {
    const [connection] = await connectionsAt(location);
    return connection.ask(action, args);
  },
};

export type UpnpApi = typeof api;
answerCalls(api);
