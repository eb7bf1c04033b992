// What the admin API answers. The console is type-checked against this too, so it imports nothing of Node's.

/** POST /_ba/whoami */
export interface Identity {
  usesKeys: boolean;
  role: 'admin' | 'user' | 'none';
  /** Why the role is not the next higher one. */
  reason?: string;
  /** The console's address over HTTPS, if it has one. */
  secureUrl?: string;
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

/** `failed` has stepped aside after failing again and again, and is still tried now and then. */
export type KeptState = 'owed' | 'delivered' | 'failed';

export interface KeptName extends Record<KeptState, number> {
  name: string;
  keyId: string;
  url: string;
  isKeeping: boolean;
  bytes: number;
}

export interface KeptSummary {
  id: string;
  state: KeptState;
  receivedAt: number;
  method: string;
  target: string;
  /** What the sender calls it. */
  event?: string;
  bodyBytes: number;
  attempts: number;
  /** Of the app's last answer, or why there was none. */
  status?: number;
  error?: string;
  replayOf?: string;
}

export interface KeptPage {
  /** The newest first. */
  requests: KeptSummary[];
  /** The `before` that goes on, if there may be more. */
  next?: string;
}

export interface KeptDetail extends KeptSummary {
  address: string;
  httpVersion: string;
  headers: [name: string, value: string][];
  /** With the start of its body. */
  response?: { status: number; headers: [name: string, value: string][]; bodyBase64: string; bodyBytes: number };
}
