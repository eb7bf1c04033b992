import type { ConnectOptions } from '../channel/destinations.ts';
import { connectFirstAdapter } from './adapters.ts';
import type { Handler } from './handler.ts';
import type { Service } from './service.ts';

let service: Promise<Service> | undefined;
let initOptions: ConnectOptions | undefined;
const earlyCalls: ((service: Promise<Service>) => void)[] = [];

const whenConnected = (): Promise<Service> => service ?? new Promise((resolve) => earlyCalls.push(resolve));

/** The options that `BrowserAccess.init` was given, if it was called. */
export const optionsOfInit = (): ConnectOptions | undefined => initOptions;

/**
 * Registers applications with the first service that connects.
 *
 * @example
 * BrowserAccess.init();
 * const url = await BrowserAccess.registerApplication('app', new Application());
 */
export const BrowserAccess = {
  /** "none", "connecting", or the type of the adapter that connected, such as "gateway". */
  type: 'none',

  /** Resolves to the type. Once it has connected, further calls change nothing. */
  async init(options: ConnectOptions = {}): Promise<string> {
    if (BrowserAccess.type === 'none') {
      BrowserAccess.type = 'connecting';
      initOptions = options;
      service = connectFirstAdapter(options).then(
        (connected) => {
          BrowserAccess.type = connected.type;
          return connected.service;
        },
        (error: unknown) => {
          BrowserAccess.type = 'none';
          throw error;
        },
      );
      for (const resume of earlyCalls.splice(0)) resume(service);
    }
    await service;
    return BrowserAccess.type;
  },

  /** Resolves to the application's URL. */
  async registerApplication(name: string, application: Handler): Promise<string> {
    return (await whenConnected()).registerApplication(name, application);
  },

  /** Takes the name that was asked for. Resolves to whether the page had such an application. */
  async unregisterApplication(name: string): Promise<boolean> {
    return (await whenConnected()).unregisterApplication(name);
  },
};
