// sslip.io and nip.io answer with the first address that they find anywhere in a host name, an app's own label included.
import { isIPv6 } from 'node:net';

const OCTET = String.raw`(?:\d\d?|1\d\d|2[0-4]\d|25[0-5])`;
const fourOctets = (separator: string): RegExp =>
  new RegExp(`(?<![^.-])${Array(4).fill(OCTET).join(separator)}(?![^.-])`);
/** In the order in which those services try them. The dotted form can begin in the name and end in the domain. */
const IPV4_FORMS = [fourOctets('-'), fourOctets('\\.'), /(?<![^.])[\da-f]{8}(?![^.])/];
/** Seven groups and the two empty ones of a `::` at either end. */
const MAX_IPV6_PARTS = 9;

function dashedIPv6In(label: string): string | undefined {
  const parts = label.split('-');
  for (let start = 0; start < parts.length; start++) {
    for (let end = Math.min(parts.length, start + MAX_IPV6_PARTS); end > start + 2; end--) {
      const run = parts.slice(start, end);
      if (isIPv6(run.join(':'))) return run.join('-');
    }
  }
  return undefined;
}

/** The text that the domain's DNS service would take for an address, in place of the gateway's. `name` is lower case. */
export function addressReadFrom(name: string, domain: string): string | undefined {
  if (!/\.(?:sslip|nip)\.io$/.test(domain)) return undefined;
  const ipv4 = IPV4_FORMS.map((form) => form.exec(`${name}.${domain}`)).find(Boolean);
  if (ipv4 && ipv4.index < name.length) return ipv4[0];
  const isHexIPv6 = /^[\da-f]{32}$/.test(name) && !domain.split('.').some(dashedIPv6In);
  return isHexIPv6 ? name : dashedIPv6In(name);
}
