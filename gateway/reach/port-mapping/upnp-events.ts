// A UPnP router connects to whoever subscribes to its events, at once. Nothing else makes it come to this machine.
import { once } from 'node:events';
import { type IncomingMessage, type RequestOptions, request } from 'node:http';

const TIMEOUT_MS = 2000;
const MAX_DESCRIPTION_CHARACTERS = 256 * 1024;
/** By then the call has come or never will. The router may keep a subscription for longer than it is asked to. */
const UNSUBSCRIBE_AFTER_MS = 3000;

async function ask(url: URL, options: RequestOptions = {}): Promise<IncomingMessage> {
  const asked = request(url, { ...options, agent: false, signal: AbortSignal.timeout(TIMEOUT_MS) });
  const [reply] = await once(asked.on('error', () => undefined).end(), 'response');
  return reply.on('error', () => undefined);
}

/** Where the events of the router's link to the internet are, unless they are on another host. */
async function findEventUrl(location: URL): Promise<URL | undefined> {
  let description = '';
  for await (const chunk of await ask(location)) {
    description += chunk;
    if (description.length > MAX_DESCRIPTION_CHARACTERS) return undefined;
  }
  const service = description.split('<service>').find((text) => /:WAN(?:IP|PPP)Connection:/.test(text));
  const [, path] = /<eventSubURL>([^<]+)</.exec(service ?? '') ?? [];
  const url = path && URL.canParse(path, location.href) ? new URL(path, location) : undefined;
  return url?.protocol === 'http:' && url.hostname === location.hostname ? url : undefined;
}

/** Resolves to whether the router has promised to connect to the port. */
export async function requestCallBack(location: URL, localAddress: string, localPort: number): Promise<boolean> {
  const url = await findEventUrl(location);
  if (!url) return false;
  const headers = {
    CALLBACK: `<http://${localAddress}:${localPort}/_ba/check>`,
    NT: 'upnp:event',
    TIMEOUT: 'Second-60',
  };
  const reply = (await ask(url, { method: 'SUBSCRIBE', headers, localAddress })).destroy();
  const { sid } = reply.headers;
  if (reply.statusCode !== 200 || !sid) return false;
  const unsubscribe = async (): Promise<unknown> =>
    (await ask(url, { method: 'UNSUBSCRIBE', headers: { SID: sid } })).destroy();
  setTimeout(() => unsubscribe().catch(() => undefined), UNSUBSCRIBE_AFTER_MS).unref();
  return true;
}
