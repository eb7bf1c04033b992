import { createSecureContext, type SecureContext } from 'node:tls';
import type { Visit } from './visit.ts';

export interface KeyPair {
  cert: string;
  key: string;
}

/** What an authority will ask of this gateway's ports, to see that it has a name. */
export type PortChallenge =
  | { type: 'http-01'; domain: string; token: string; answer: string }
  | ({ type: 'tls-alpn-01'; domain: string } & KeyPair);

/** The certificates that are each for one name, and the challenge by which the next is being got. */
export class HostCertificates {
  challenge: PortChallenge | undefined;
  #byHost = new Map<string, KeyPair & { context?: SecureContext }>();

  replace(certificates: (KeyPair & { domain: string })[]): void {
    const before = this.#byHost;
    this.#byHost = new Map(
      certificates.map(({ domain, cert, key }) => {
        const known = before.get(domain);
        return [domain, known?.cert === cert ? known : { cert, key }];
      }),
    );
  }

  contextFor(servername: string): SecureContext | undefined {
    const found = this.#byHost.get(servername.toLowerCase());
    if (found) found.context ??= createSecureContext({ cert: found.cert, key: found.key });
    return found?.context;
  }

  /** RFC 8737 */
  challengeContextFor(servername: string): SecureContext | undefined {
    const { challenge } = this;
    if (challenge?.type !== 'tls-alpn-01' || challenge.domain !== servername) return undefined;
    return createSecureContext({ cert: challenge.cert, key: challenge.key });
  }

  /** RFC 8555, 8.3. Any other path there stays the app's. Says whether it has answered. */
  answerChallenge({ caller, target, outgoing }: Visit): boolean {
    const { challenge } = this;
    if (challenge?.type !== 'http-01' || challenge.domain !== caller.hostname) return false;
    if (target !== `/.well-known/acme-challenge/${challenge.token}`) return false;
    outgoing
      .writeHead(200, { 'Content-Type': 'application/octet-stream', 'Cache-Control': 'no-store' })
      .end(challenge.answer);
    return true;
  }
}
