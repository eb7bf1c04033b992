import { askOverUdp } from '../ask-udp.ts';

export const GATEWAY_DEVICES = [
  'urn:schemas-upnp-org:device:InternetGatewayDevice:1',
  'urn:schemas-upnp-org:device:InternetGatewayDevice:2',
  'urn:dslforum-org:device:InternetGatewayDevice:1',
];

const SSDP_PORT = 1900;

const locationIn = (reply: Buffer): string | undefined => /^location: *(\S+)/im.exec(reply.toString('latin1'))?.[1];

/**
 * The description URL of the router at `address`. A firewall on this machine drops the reply to a multicast search,
 * which comes from another address than was asked, but not the reply to this.
 */
export function searchAt(address: string): Promise<string | undefined> {
  const search = async (device: string): Promise<string | undefined> => {
    const request = `M-SEARCH * HTTP/1.1\r\nHOST: 239.255.255.250:${SSDP_PORT}\r\nMAN: "ssdp:discover"\r\nMX: 1\r\nST: ${device}\r\n\r\n`;
    const isReply = (reply: Buffer): boolean => locationIn(reply)?.match(/^http:\/\/([\d.]+)/)?.[1] === address;
    return locationIn(await askOverUdp({ address, port: SSDP_PORT }, Buffer.from(request), isReply));
  };
  return Promise.any(GATEWAY_DEVICES.map(search)).catch(() => undefined);
}
