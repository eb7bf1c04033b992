// What the admin API answers. The console is type-checked against this too, so it imports nothing of Node's.

/** POST /_ba/whoami */
export interface Identity {
  usesKeys: boolean;
  role: 'admin' | 'user' | 'none';
  /** Why the role is not the next higher one. */
  reason?: string;
}

export interface AppListing {
  name: string;
  url: string;
  state: 'online' | 'reconnecting';
  transport: string;
  keyId: string;
  address: string;
  inFlight: number;
  requests: number;
  bytesIn: number;
  bytesOut: number;
}

export interface KeyListing {
  id: string;
  label: string;
  names: string[];
  origins: string[];
  reserved: string[];
  maxApps?: number;
  createdAt: string;
  expiresAt?: string;
}

export interface DomainListing {
  domain: string;
  /** The reserved name that it leads to. */
  name: string;
}

/** What is known about one link between a visitor and a tab. The log and the doctor tell the same ones. */
export interface Finding {
  /** `unknown` cannot be known from inside the network. `off` is not part of this set-up. */
  status: 'pass' | 'fail' | 'unknown' | 'off';
  detail: string;
  /** What to do about it. */
  advice?: string;
  /** The rules, lines and commands that the advice speaks of. */
  paste?: Paste[];
}

export interface Paste {
  /** Where the lines go. */
  label: string;
  lines: string[];
}

export interface Diagnosis {
  domain: string;
  addresses: string[];
  /** The DNS records to add at the registrar, one a line. */
  records: string[];
  /** For a phone on mobile data to open, where there is a public address. */
  checkUrl?: string;
  checks: (Finding & { name: string })[];
}
