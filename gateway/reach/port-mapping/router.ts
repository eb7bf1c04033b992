export interface Mapping {
  protocol: 'tcp' | 'udp';
  publicPort: number;
  localPort: number;
}

/** A home router, whichever protocol it speaks. A method that throws means that the router was lost. */
export interface Router {
  readonly protocol: 'UPnP' | 'NAT-PMP' | 'PCP';
  readonly address: string;
  /** This machine's address towards it, which mappings lead to. */
  readonly localAddress: string;
  externalAddress(): Promise<string | undefined>;
  /** Makes or renews a mapping. Resolves to the public port that it got, or to why it got none. */
  map(mapping: Mapping, leaseSeconds: number): Promise<number | string>;
  unmap(mapping: Mapping): Promise<void>;
  /** Has it connect to a port of this machine. Resolves to whether it will. */
  callBack?(localPort: number): Promise<boolean>;
}

/** This machine's address for a router to forward to, if that is a neighbour. */
export type AddressTowards = (router: string) => Promise<string | undefined>;
