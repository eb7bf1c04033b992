/** Who reached the gateway, and by what name. */
export interface Caller {
  scheme: 'http' | 'https';
  /** As sent, with its port. */
  host: string;
  /** In lower case, without port or trailing dot. */
  hostname: string;
  address: string;
  port: number;
  /** The Origin header, which tells a browser from other clients. */
  origin: string | undefined;
  /** It came through a trusted proxy, and all of the above is that proxy's word. */
  proxied: boolean;
  /** It seems to have come through a proxy that is not trusted. */
  looksProxied?: boolean;
}

/** A tab on this machine that uses the HTTP listener, for working out URLs where there is no real one. */
export function localCaller(port: number): Caller {
  const host = `localhost:${port}`;
  return {
    scheme: 'http',
    host,
    hostname: 'localhost',
    address: '127.0.0.1',
    port: 0,
    origin: undefined,
    proxied: false,
  };
}
