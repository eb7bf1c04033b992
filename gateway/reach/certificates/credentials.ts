import { createPrivateKey, X509Certificate } from 'node:crypto';
import type { Finding } from '../../base/admin-api.ts';

/** A certificate chain and its private key, as PEM. */
export interface Credentials {
  cert: string;
  key: string;
}

/** Where the TLS listener's certificate comes from. */
export interface CertificateSource {
  /** `domain` is the one that the credentials are for, or `*` if they are to be used whatever it is. */
  start(install: (credentials: Credentials, domain: string) => void): Promise<void>;
  finding(): Finding;
  /** For a custom domain, where the source gets those a certificate of their own. */
  hostFinding?(domain: string): Finding;
  close(): unknown;
}

/** Throws if the two are not a pair. */
export function inspect({ cert, key }: Credentials): { from: number; until: number; covers(domain: string): boolean } {
  const certificate = new X509Certificate(cert);
  if (!certificate.checkPrivateKey(createPrivateKey(key)))
    throw new Error('the key does not belong to the certificate');
  return {
    from: Date.parse(certificate.validFrom),
    until: Date.parse(certificate.validTo),
    covers: (domain) => [domain, `any-app.${domain}`].every((name) => certificate.checkHost(name)),
  };
}

export const dateOf = (time: number): string => `${new Date(time).toISOString().slice(0, 16).replace('T', ' ')} UTC`;
