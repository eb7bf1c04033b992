import { isIPv4 } from 'node:net';
import { isLoopbackHost, isWildcard } from '../base/addresses.ts';
import { SetupError } from '../base/errors.ts';
import { type SettingName, type Settings, settingsSchema, variableOf } from './definitions.ts';

const SECRETS: SettingName[] = ['adminKey', 'redisUrl', 'dnsToken', 'acmeEabKey', 'oidcClientSecret'];
const EXAMPLE_ADDRESS = /@example\.(?:org|com|net)$/i;

const isLetsEncrypt = (directory: string): boolean => new URL(directory).hostname.endsWith('.api.letsencrypt.org');

/** JSON can double a head's size, and it has a few fields besides. */
const frameBytesFor = (headerBytes: number): number => headerBytes * 3 + 4096;

/** Checks options and fills in the defaults. `spell` names a setting the way that the user gave it. */
export function resolveSettings(options: object, spell: (name: SettingName) => string = String): Settings {
  const result = settingsSchema.safeParse(options);
  const [issue] = result.error?.issues ?? [];
  if (issue?.code === 'unrecognized_keys') throw new SetupError(`There is no option "${issue.keys[0]}".`);
  if (!result.success) {
    const name = issue?.path[0] as SettingName;
    const given = SECRETS.includes(name) ? '' : ` (got ${JSON.stringify((options as Record<string, unknown>)[name])})`;
    throw new SetupError(`${spell(name)} ${issue?.message}${given}.`);
  }
  const conflict = findConflict(result.data);
  if (conflict) throw new SetupError(conflict);
  return result.data;
}

function findConflict(settings: Settings): string | undefined {
  const { acmeEmail, tlsCert, tlsKey, dnsProvider, domain } = settings;
  if (!tlsCert !== !tlsKey)
    return 'BA_TLS_CERT and BA_TLS_KEY go together. Set both, to the same file if it holds both.';
  if (acmeEmail && tlsCert) return 'Set either BA_ACME_EMAIL or BA_TLS_CERT, not both.';
  if (acmeEmail && isLoopbackHost(settings.domain)) return 'BA_ACME_EMAIL needs a public BA_DOMAIN, or auto.';
  if (!settings.acmeEabKid !== !settings.acmeEabKey)
    return 'BA_ACME_EAB_KID and BA_ACME_EAB_KEY go together. Set both.';
  if (!settings.oidcIssuer !== !settings.oidcClientId)
    return 'BA_OIDC_ISSUER and BA_OIDC_CLIENT_ID go together. Set both.';
  if (!dnsProvider !== !settings.dnsToken) return 'BA_DNS_PROVIDER and BA_DNS_TOKEN go together. Set both.';
  if (dnsProvider && (domain === 'auto' || isLoopbackHost(domain)))
    return 'BA_DNS_PROVIDER needs a BA_DOMAIN that you have there.';
  if (dnsProvider === 'duckdns' && !domain.endsWith('.duckdns.org'))
    return `With DuckDNS, BA_DOMAIN is like myhome.duckdns.org, unlike ${domain}.`;
  if (acmeEmail && EXAMPLE_ADDRESS.test(acmeEmail) && isLetsEncrypt(settings.acmeDirectory)) {
    return `Let's Encrypt refuses ${acmeEmail}, which is only an example. Set BA_ACME_EMAIL to an address of your own.`;
  }
  if (
    settings.portMapping === 'on' &&
    !isWildcard(settings.bind) &&
    (isLoopbackHost(settings.bind) || !isIPv4(settings.bind))
  ) {
    return `A router cannot forward to ${settings.bind}. Set BA_BIND=0.0.0.0, or BA_PORT_MAPPING=off.`;
  }
  const frameBytes = frameBytesFor(settings.maxHeaderBytes);
  if (settings.maxFrameBytes < frameBytes) {
    return `Raise ${variableOf('maxFrameBytes')} to ${frameBytes}, so that a frame can hold the largest request head.`;
  }
  return undefined;
}

/** A gateway on any free port, with no folder of its own, leaves nothing of its apps behind, and inherits nothing. */
export const isThrowaway = ({ port, dataDir }: Settings): boolean => port === 0 && dataDir === undefined;
