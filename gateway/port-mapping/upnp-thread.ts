// All use of nat-upnp. It has no timeouts and reads whatever a router sends, so it runs in a thread of its own.
import { setTimeout as sleep } from 'node:timers/promises';
import { Device, Ssdp } from 'nat-upnp';
import { answerCalls } from '../isolated.ts';

export type Fields = Record<string, string>;

const SEARCH_MS = 1200;
const MAX_ANSWERS = 8;

/** Reads its description once, and does not let it send commands to any other host. */
class CheckedDevice extends Device {
  #service: Awaited<ReturnType<Device['getService']>> | undefined;

  override async getService(types: string[]): ReturnType<Device['getService']> {
    this.#service ??= await super.getService(types);
    if (new URL(this.#service.controlURL).hostname !== new URL(this.description).hostname) {
      throw Object.assign(new Error('its control URL is on another host'), { code: 'EFOREIGN' });
    }
    return this.#service;
  }
}

const devices = new Map<string, Device>();

const api = {
  /** The description URLs of the routers that answer. */
  async search(): Promise<string[]> {
    devices.clear();
    const locations = new Set<string>();
    const ssdp = new Ssdp();
    for (const version of [1, 2]) {
      ssdp.search(`urn:schemas-upnp-org:device:InternetGatewayDevice:${version}`).on('device', ({ location }) => {
        if (location && locations.size < MAX_ANSWERS) locations.add(location);
      });
    }
    await sleep(SEARCH_MS);
    ssdp.close();
    return [...locations];
  },

  /** A UPnP error resolves, as `{ errorCode }`. The library escapes nothing, so `args` must never hold others' text. */
  async run(location: string, action: string, args: Fields): Promise<Fields> {
    const device = devices.get(location) ?? new CheckedDevice(location);
    devices.set(location, device);
    const reply: unknown = await device.run(action, Object.entries(args)).then(
      (body) => body[`${action}Response`],
      (error: unknown) => {
        if (typeof error === 'object' && error !== null && 'errorCode' in error) return error;
        // An error without a code is the library tripping over the XML.
        throw new Error(error instanceof Error && 'code' in error ? error.message : 'its reply makes no sense');
      },
    );
    if (reply === undefined) throw new Error('its reply makes no sense');
    return Object.fromEntries(Object.entries(reply ?? {}).map(([name, value]) => [name, `${value}`.slice(0, 100)]));
  },
};

export type UpnpApi = typeof api;
answerCalls(api);
