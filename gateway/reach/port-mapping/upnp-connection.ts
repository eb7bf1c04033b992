import { Device } from 'nat-upnp';

export type Fields = Record<string, string>;
export type Connections = [Connection, ...Connection[]];

const MAX_CONNECTIONS = 4;
/** Some DSL routers have the same services under the name of the DSL Forum. */
const WAN_CONNECTION = /^urn:(?:schemas-upnp|dslforum)-org:service:WAN(?:IP|PPP)Connection:[12]$/;

type Service = Awaited<ReturnType<Device['getService']>>;

/** A method that the library has, but does not declare. */
interface XmlReader {
  getXML(url: string): Promise<{ root: Parameters<Device['parseDescription']>[0] & { URLBase?: string } }>;
}

/** One of a router's links to the internet. The library would always take the first, which may be an idle one. */
class Connection extends Device {
  readonly #service: Service;

  constructor(service: Service) {
    super(service.controlURL);
    this.#service = service;
  }

  override async getService(): Promise<Service> {
    return this.#service;
  }

  /** A UPnP error resolves, as `{ errorCode }`. The library escapes nothing, so `args` must never hold others' text. */
  async ask(action: string, args: Fields): Promise<Fields> {
    const reply: unknown = await this.run(action, Object.entries(args)).then(
      (body) => body[`${action}Response`],
      (error: unknown) =>
        typeof error === 'object' && error !== null && 'errorCode' in error ? error : explain(error),
    );
    if (reply === undefined) explain();
    return Object.fromEntries(Object.entries(reply ?? {}).map(([name, value]) => [name, `${value}`.slice(0, 100)]));
  }
}

/** An error without a code is the library tripping over the XML. */
function explain(error?: unknown): never {
  throw new Error(error instanceof Error && 'code' in error ? error.message : 'its reply makes no sense');
}

async function readServices(location: string): Promise<Service[]> {
  const device = new Device(location);
  const { root } = await (device as unknown as XmlReader).getXML(location);
  // Some routers give a URLBase with an address that they no longer have.
  const base = root.URLBase && hostOf(root.URLBase) === hostOf(location) ? root.URLBase : location;
  return device
    .parseDescription(root)
    .services.filter(({ serviceType }) => WAN_CONNECTION.test(serviceType))
    .map(({ serviceType, controlURL = '' }) => ({
      service: serviceType,
      controlURL: new URL(controlURL, base).href,
      SCPDURL: '',
    }));
}

const hostOf = (url: string): string | undefined => (URL.canParse(url) ? new URL(url).hostname : undefined);

/** Reads a router's description, and does not let that send commands to any other host. */
export async function readConnections(location: string): Promise<Connections> {
  const services = (await readServices(location).catch(explain)).slice(0, MAX_CONNECTIONS);
  if (services.some(({ controlURL }) => hostOf(controlURL) !== hostOf(location))) {
    throw new Error('its control URL is on another host');
  }
  const [first = explain(), ...rest] = services.map((service) => new Connection(service));
  return [first, ...rest];
}
