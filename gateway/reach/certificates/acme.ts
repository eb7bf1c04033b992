import type { Access } from '../../access/access.ts';
import { isPublicAddress } from '../../base/addresses.ts';
import type { Finding } from '../../base/admin-api.ts';
import type { Log } from '../../base/log.ts';
import type { Listeners } from '../../http/listeners.ts';
import type { PublicUrls } from '../../http/public-urls.ts';
import type { DomainRoutes } from '../../registry/domain-routes.ts';
import type { Settings } from '../../settings/definitions.ts';
import { Document } from '../../store/document.ts';
import type { Store } from '../../store/store.ts';
import { PROVIDER_SETTINGS } from '../advice.ts';
import type { DnsProvider } from '../dns-providers/provider.ts';
import { fail, unknown } from '../finding.ts';
import type { NameServer } from '../name-server.ts';
import { port53Obstacle, validationPorts } from '../network.ts';
import type { RouterWatch } from '../router-watch.ts';
import { ACME_FORMAT, type AcmeState, causeOf, HOSTS_FORMAT, lifeOf, validationsOf } from './acme-state.ts';
import type { CertificateSource, Credentials } from './credentials.ts';
import { orderFinding } from './order-findings.ts';
import { OrderQueue } from './order-queue.ts';
import { byOwnNameServer, byPort, byProvider, type Way } from './ways.ts';

export interface AcmeContext {
  settings: Settings;
  store: Store;
  urls: PublicUrls;
  access: Access;
  domains: DomainRoutes;
  nameServer: NameServer;
  provider: DnsProvider | undefined;
  router: RouterWatch;
  listeners: Listeners;
  log: Log;
}

const ORDERING = unknown('A certificate is being ordered.');

/**
 * Gets one certificate for the domain and its wildcard, by DNS-01. Where that cannot be had, the gateway's own host and
 * the reserved names get one each, as custom domains always do. Other names never do: certificates are public, and they are secrets.
 */
export class AcmeCertificates implements CertificateSource {
  readonly #context: AcmeContext;
  readonly #wildcard: OrderQueue;
  readonly #hosts: OrderQueue;
  #install: ((credentials: Credentials, domain: string) => void) | undefined;
  #installed: string | undefined;
  #texts = '';

  constructor(context: AcmeContext) {
    const { settings, store, urls, log } = context;
    this.#context = context;
    this.#wildcard = new OrderQueue({
      settings,
      log,
      document: new Document(store, ACME_FORMAT),
      wanted: () => [urls.domain],
      otherAccountKey: () => this.#hosts.state.accountKey,
      namesFor: (domain) => [domain, `*.${domain}`],
      waysFor: () => this.#wildcardWays,
      onState: (state) => this.#useWildcard(state),
      onOrdered: (domain) => this.#tell(orderFinding(this.#wildcard, domain, true, settings)),
    });
    this.#hosts = new OrderQueue({
      settings,
      log,
      document: new Document(store, HOSTS_FORMAT),
      wanted: () => this.#wantedHosts,
      otherAccountKey: () => this.#wildcard.state.accountKey,
      namesFor: (domain) => [domain],
      waysFor: (domain) => (this.#isWildcardOutOfReach || !this.#ownHosts.includes(domain) ? this.#portWays : []),
      onState: () => this.#useHosts(),
      onOrdered: (domain) => this.#tell(orderFinding(this.#hosts, domain, false, settings)),
    });
  }

  async start(install: (credentials: Credentials, domain: string) => void): Promise<void> {
    this.#install = install;
    await this.#wildcard.start();
    await this.#hosts.start();
    this.#context.urls.on('change', () => {
      this.#useWildcard(this.#wildcard.state);
      this.#useHosts();
    });
  }

  finding(): Finding {
    const { settings, urls } = this.#context;
    const wildcard = orderFinding(this.#wildcard, urls.domain, true, settings);
    if (!this.#hasAddress)
      return fail(
        'There is no public address to get a certificate for.',
        'Mend the links above, or set BA_PUBLIC_ADDRESS.',
      );
    if (this.#isWildcardGood || !this.#isWildcardOutOfReach) return wildcard ?? ORDERING;
    const why = wildcard?.detail ?? `There is no wildcard certificate, because ${this.#wildcardObstacle}.`;
    if (this.#portWays.length === 0 && !this.#hosts.certificateFor(urls.domain)) {
      return (
        wildcard ??
        fail(why, 'Port 80 and 443 are closed too. Open one of the three, or use a DNS provider.', [PROVIDER_SETTINGS])
      );
    }
    const hosts = this.#ownHosts.map((domain) => this.hostFinding(domain));
    const worst = hosts.find(({ status }) => status === 'fail') ?? hosts.find(({ status }) => status === 'unknown');
    // What the owner has set up for a wildcard, and is broken, stays a fault.
    if (wildcard && (worst?.status === 'fail' || settings.dnsProvider || this.#installed)) return wildcard;
    if (worst) return worst;
    return {
      status: 'pass',
      detail: `The gateway's own host and the reserved names have a certificate each. Other apps are served over HTTP. ${why}`,
      advice: 'For a wildcard, which covers every app, let port 53 reach the gateway, or use a DNS provider.',
      paste: [PROVIDER_SETTINGS],
    };
  }

  hostFinding(domain: string): Finding {
    const found = orderFinding(this.#hosts, domain, false, this.#context.settings);
    if (found || this.#portWays.length > 0) return found ?? ORDERING;
    return fail(
      `${domain} can get no certificate, because neither port 80 nor 443 leads here.`,
      'Forward one of them.',
    );
  }

  async close(): Promise<void> {
    await Promise.all([this.#wildcard.close(), this.#hosts.close()]);
  }

  /** No authority can reach a name that is made from a LAN address. */
  get #hasAddress(): boolean {
    return this.#context.settings.domain !== 'auto' || this.#context.urls.addresses.some(isPublicAddress);
  }

  get #wildcardObstacle(): string | undefined {
    const { settings, provider, router, urls } = this.#context;
    if (provider) return undefined;
    if (settings.dnsPort === undefined) return 'the DNS server is off';
    // A renewal is tried all the same, since the last validation found a way in.
    return this.#wildcard.certificateFor(urls.domain) ? undefined : port53Obstacle(router.network);
  }

  get #wildcardWays(): Way[] {
    const { provider, router } = this.#context;
    if (provider) return [byProvider(provider)];
    return router.isSettled && this.#hasAddress && !this.#wildcardObstacle ? [byOwnNameServer] : [];
  }

  get #portWays(): Way[] {
    const { router } = this.#context;
    const ports = router.isSettled && this.#hasAddress ? validationPorts(router.network) : [];
    return ports.map((scheme) => byPort(scheme === 'http' ? 'http-01' : 'tls-alpn-01'));
  }

  /** It is renewed with a third of its life left, so below a sixth that has long been failing. */
  get #isWildcardGood(): boolean {
    const certificate = this.#wildcard.certificateFor(this.#context.urls.domain);
    const { from = 0, until = 0 } = certificate ? lifeOf(certificate) : {};
    return until - Date.now() > (until - from) / 6;
  }

  get #isWildcardOutOfReach(): boolean {
    const failure = this.#wildcard.failureFor(this.#context.urls.domain);
    const hasFailed = failure !== undefined && (validationsOf(failure) > 0 || causeOf(failure) === 'dns');
    return hasFailed || this.#wildcardObstacle !== undefined;
  }

  get #ownHosts(): string[] {
    const { urls, access } = this.#context;
    return [urls.domain, ...access.reservedNames().map((name) => `${name}.${urls.domain}`)];
  }

  get #wantedHosts(): string[] {
    return [
      ...(this.#isWildcardGood ? [] : this.#ownHosts),
      ...this.#context.domains.active.map(({ domain }) => domain),
    ];
  }

  #useWildcard({ certificates, order }: AcmeState): void {
    const { domain } = this.#context.urls;
    // One from the staging directory, say, is still better than none until its successor is there.
    const best = this.#wildcard.certificateFor(domain) ?? certificates.find((other) => other.domain === domain);
    if (best && best.cert !== this.#installed) {
      this.#installed = best.cert;
      this.#install?.(best, domain);
    }
    if (`${order?.texts ?? ''}` === this.#texts) return;
    this.#texts = `${order?.texts ?? ''}`;
    this.#context.nameServer.setTexts(new Map(order ? [[`_acme-challenge.${order.domain}`, order.texts]] : []));
  }

  #useHosts(): void {
    const { listeners } = this.#context;
    listeners.hosts.challenge = this.#hosts.state.order?.challenge;
    listeners.useHostCertificates(this.#wantedHosts.flatMap((domain) => this.#hosts.certificateFor(domain) ?? []));
  }

  #tell(finding: Finding | undefined): void {
    if (finding?.status === 'fail')
      this.#context.log.warn({ paste: finding.paste }, `${finding.detail} ${finding.advice}`);
    else if (finding) this.#context.log.info(finding.detail);
  }
}
