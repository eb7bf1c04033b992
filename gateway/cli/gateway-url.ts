// How the commands that are clients find a gateway.
import { isIP } from 'node:net';
import { isLoopbackHost } from '../base/addresses.ts';
import { SetupError } from '../base/errors.ts';
import { unquoted } from './environment.ts';

/** The gateway's own message names the library's option. */
export const KEY_REQUIRED = 'This gateway needs a key. Give it with --key, or in BA_KEY.';

/** Without a scheme, a bare domain means HTTPS, since a key is about to go there. */
export function gatewayUrl(flag: string | undefined): string {
  const given = flag ?? unquoted(process.env.BA_GATEWAY) ?? 'http://localhost:8080';
  const text = given.includes('://') ? given : `http://${given}`;
  if (!/^https?:/i.test(text) || !URL.canParse(text)) {
    const source = flag === undefined ? 'BA_GATEWAY' : '--gateway';
    throw new SetupError(`${source} is a URL such as https://apps.example.org, unlike "${given}".`);
  }
  const { hostname, port } = new URL(text);
  const isPlain = port
    ? !port.endsWith('443')
    : isLoopbackHost(hostname) || isIP(hostname) !== 0 || given.endsWith(':80');
  return text === given || isPlain ? text : `https://${given}`;
}

/** Sends `fetch` and WebSockets through the environment's proxy, and says whether there is one. The local server is reached by other means. */
export async function heedProxy(gateway: string): Promise<boolean> {
  const isSet = Object.entries(process.env).some(([name, value]) => value && /^https?_proxy$/i.test(name));
  if (!isSet || isLoopbackHost(new URL(gateway).hostname)) return false;
  const { EnvHttpProxyAgent, setGlobalDispatcher } = await import('undici');
  try {
    setGlobalDispatcher(new EnvHttpProxyAgent());
    return true;
  } catch {
    throw new SetupError('HTTPS_PROXY and HTTP_PROXY must be URLs such as http://proxy.example.org:3128.');
  }
}
