import { isIPv6 } from 'node:net';

/** A dual-stack socket reports an IPv4 peer as ::ffff:A.B.C.D. */
export const unmapped = (address: string): string =>
  address.startsWith('::ffff:') && address.includes('.') ? address.slice(7) : address;

export const bracketed = (address: string): string => (isIPv6(address) ? `[${address}]` : address);

export const isLoopbackHost = (host: string): boolean =>
  /^(?:127(?:\.\d{1,3}){3}|::1|\[::1\]|(?:.+\.)?localhost\.?)$/.test(host);

/** What limits count by: an IPv4 address, or the /64 that one IPv6 subscriber has to itself. */
export function subscriberOf(address: string): string {
  if (!address.includes(':')) return address;
  const [head = [], tail = []] = address.split('::').map((half) => half.split(':').filter(Boolean));
  const zeros = Array<string>(Math.max(0, 8 - head.length - tail.length)).fill('0');
  return [...head, ...zeros, ...tail].slice(0, 4).join(':');
}
