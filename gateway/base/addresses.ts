import { BlockList, isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';

/** Loopback, private, carrier-grade NAT, link-local and unspecified. */
const NOT_PUBLIC = new BlockList();
for (const [network, prefix] of Object.entries({
  '0.0.0.0': 8,
  '10.0.0.0': 8,
  '100.64.0.0': 10,
  '127.0.0.0': 8,
  '169.254.0.0': 16,
  '172.16.0.0': 12,
  '192.0.0.0': 24,
  '192.168.0.0': 16,
  '::': 127,
  'fc00::': 7,
  'fe80::': 10,
})) {
  NOT_PUBLIC.addSubnet(network, prefix, familyOf(network));
}

/** Interfaces that lead only to this machine's containers and virtual machines. */
const VIRTUAL_INTERFACE = /^(?:docker|br-|veth|virbr|lxcbr|lxdbr|cni|podman)/;

export function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIPv6(address) ? 'ipv6' : 'ipv4';
}

export const isPublicAddress = (address: string): boolean => !NOT_PUBLIC.check(address, familyOf(address));
/** Carrier-grade NAT and DS-Lite, where the provider gives one public address to many customers. */
export const isSharedAddress = (address: string): boolean =>
  /^(?:100\.(?:6[4-9]|[7-9]\d|1[01]\d|12[0-7])|192\.0\.0)\./.test(address);
export const isWildcard = (bind: string): boolean => bind === '0.0.0.0' || bind === '::';
/** The address at which this machine reaches its own listener. */
export const reachableForm = (bind: string): string => (isWildcard(bind) ? '127.0.0.1' : bind);

/** This machine's IPv4 address on its network, if it has one. */
export function lanAddress(): string | undefined {
  return Object.entries(networkInterfaces())
    .flatMap(([name, entries = []]) => (VIRTUAL_INTERFACE.test(name) ? [] : entries))
    .find(({ family, internal, address }) => family === 'IPv4' && !internal && !address.startsWith('169.254.'))
    ?.address;
}

/** A dual-stack socket reports an IPv4 peer as ::ffff:A.B.C.D. */
export const unmapped = (address: string): string =>
  address.startsWith('::ffff:') && address.includes('.') ? address.slice(7) : address;

export const bracketed = (address: string): string => (isIPv6(address) ? `[${address}]` : address);

export const isLoopbackHost = (host: string): boolean =>
  /^(?:127(?:\.\d{1,3}){3}|::1|\[::1\]|(?:.+\.)?localhost\.?)$/.test(host);
