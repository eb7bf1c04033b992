import { BlockList, isIP } from 'node:net';
import { familyOf } from './addresses.ts';

/** An IP address, or a range such as 10.0.0.0/8. */
export function isNetwork(text: string): boolean {
  const [, address = '', prefix = 0] = /^([^/%]+)(?:\/(\d+))?$/.exec(text) ?? [];
  return isIP(address) !== 0 && Number(prefix) <= (isIP(address) === 4 ? 32 : 128);
}

/** Makes a test of whether an address is in any of them. */
export function inNetworks(networks: string[]): (address: string) => boolean {
  const list = new BlockList();
  for (const [address = '', prefix] of networks.map((network) => network.split('/'))) {
    if (prefix === undefined) list.addAddress(address, familyOf(address));
    else list.addSubnet(address, Number(prefix), familyOf(address));
  }
  return (address) => networks.length > 0 && isIP(address) !== 0 && list.check(address, familyOf(address));
}
