// Every setting, once. `maxHeaderBytes` is also BA_MAX_HEADER_BYTES and --max-header-bytes.
import { z } from 'zod';
import { MAX_DATA_BYTES } from '../../client-lib/protocol/wire.ts';
import * as value from './values.ts';

const KiB = 1024;
const MiB = 1024 * KiB;

const general = {
  port: value.port.default(8080).describe('HTTP port; 0 picks a free one'),
  bind: value.ipAddress.default('127.0.0.1').describe('Address to listen on'),
  domain: value.domain.default('localhost').describe('Apps are NAME.DOMAIN; auto makes one from the address'),
  dataDir: value.filePath.optional().describe("Folder for keys and certificates; by default in the user's data folder"),
  adminKey: value.secret.optional().describe('The key that may do everything; generated when needed'),
  trustProxy: value.networks.default([]).describe('Reverse proxies whose X-Forwarded headers count'),
  logLevel: value.oneOf('debug', 'info', 'warn', 'error', 'silent').default('info').describe('Least level to log'),
};

const reach = {
  publicAddress: value.addresses.default([]).describe('What DNS answers; by default asked from the router'),
  publicPort: value.port.optional().describe('The HTTP port that visitors use, if it is not the one listened on'),
  publicHttpsPort: value.port.optional().describe('The same for HTTPS'),
  portMapping: value.onOrOff.default('off').describe("Opens the router's ports, by UPnP, NAT-PMP or PCP"),
  routerCheckInterval: value
    .seconds(0.1)
    .default(30)
    .describe('Seconds between checks of the router; a lease lasts for 20 checks'),
  autoDomainSuffix: value.domain.default('sslip.io').describe('The service that resolves the domain auto'),
  dnsPort: value.orOff(value.port).optional().describe('Turns the DNS server on'),
  dnsNameServer: value.domain.optional().describe("The name in the zone's NS record; by default ns.DOMAIN"),
  dnsProvider: value
    .oneOf('duckdns', 'cloudflare')
    .optional()
    .describe('duckdns or cloudflare, where the records of BA_DOMAIN are then kept'),
  dnsToken: value.secret.optional().describe("The provider's API token"),
  dnsRateLimit: value.count(0).default(100).describe('UDP replies a second to one network; 0 is no limit'),
};

const https = {
  httpsPort: value.port.default(8443).describe('HTTPS port, used with BA_ACME_EMAIL or BA_TLS_CERT'),
  acmeEmail: value.email.optional().describe("Turns automatic certificates on, and accepts the authority's terms"),
  acmeDirectory: value.httpUrl.default('https://acme-v02.api.letsencrypt.org/directory').describe('The authority'),
  acmeEabKid: value.text.optional().describe('The key id for External Account Binding, which some authorities ask for'),
  acmeEabKey: value.secret.optional().describe('Its HMAC key'),
  tlsCert: value.filePath.optional().describe('The file of your own certificate chain, for DOMAIN and *.DOMAIN'),
  tlsKey: value.filePath.optional().describe('The file of its private key, which may be the same'),
};

const login = {
  oidcIssuer: value.httpUrl
    .optional()
    .describe('The OpenID Connect provider that visitors of protected apps sign in with'),
  oidcClientId: value.text.optional().describe("The gateway's client id there"),
  oidcClientSecret: value.text.optional().describe('Its secret, unless it is a public client'),
};

const cluster = {
  redisUrl: value.redisUrl.optional().describe('Joins the gateways that have the same one'),
  clusterAddress: value.ipAddress
    .optional()
    .describe('Where the others reach this one; by default BA_BIND, or the LAN address if that is 0.0.0.0'),
  clusterPort: value.port.default(0).describe('The port that it listens on for them; 0 picks a free one'),
};

const timeouts = {
  headTimeout: value.seconds().default(20).describe("For a visitor's request head to arrive (408)"),
  responseTimeout: value.seconds().default(60).describe('For a response head, once the upload stops moving (504)'),
  stallTimeout: value.seconds().default(300).describe('For a visitor who neither sends its body nor reads ours'),
  idleTimeout: value.seconds(0).default(0).describe('For a response or WebSocket that is merely quiet; 0 is never'),
  reconnectWait: value.seconds().default(10).describe('For a request whose tab is reconnecting (503)'),
  nameHold: value.seconds().default(30).describe("How long a dropped channel's names are kept for it"),
  heartbeat: value.seconds().default(10).describe('Between pings; a link is dead after 2.5 silent ones'),
  shutdownGrace: value.seconds(0).default(5).describe('For requests in flight to finish when the gateway stops'),
};

const limits = {
  memoryBudget: value
    .bytes(16 * MiB, 1024)
    .optional()
    .describe('All that is held for visitors and tabs; by default 192MiB, or less in a small container'),
  addressShare: value.percent
    .default(50)
    .describe("Percent of an app's requests or a port's connections for one address, while others have any"),
  maxRequestsPerConnection: value
    .count()
    .default(1024)
    .describe('Requests in flight on one connection, pipelined or HTTP/2 (503)'),
  maxHeaderBytes: value
    .bytes(KiB)
    .default(32 * KiB)
    .describe("A request's target and headers (431)"),
  maxBufferedBodyBytes: value
    .bytes(1)
    .default(16 * MiB)
    .describe('A body for a (request, response) handler (413)'),
  maxMessageBytes: value
    .bytes(1)
    .default(4 * MiB)
    .describe('One WebSocket message from a visitor (close code 1009)'),
  maxFrameBytes: value
    .bytes(MAX_DATA_BYTES)
    .default(256 * KiB)
    .describe('One frame, and so a response head'),
  maxRequestsPerApp: value.count().default(2048).describe('Requests in flight to one app (503)'),
  maxWaitingRequests: value.count().default(1024).describe('Requests waiting for one reconnecting app (503)'),
  maxAppsPerChannel: value.count().default(64).describe('Names and paths of one channel'),
  maxChannelsPerAddress: value.count().default(256).describe('Channels from one address, or one IPv6 /64'),
  maxChannels: value.count().default(20_000).describe('Channels in all'),
  maxConnections: value
    .count()
    .default(50_000)
    .describe('Open connections on a port; further ones displace others, or are closed'),
};

const kept = {
  keepBytes: value
    .bytes(KiB, 65_536)
    .default(2048 * MiB)
    .describe('All kept requests together (503)'),
  keepBytesPerName: value
    .bytes(KiB, 65_536)
    .default(512 * MiB)
    .describe('Those of one name (503)'),
  keepRequestsPerName: value.count().default(100_000).describe('Their number for one name (503)'),
  keepAge: value.duration
    .default(7 * 86_400)
    .describe('After which one is deleted, delivered or not; seconds, or like 12h or 7d'),
};

export const SETTING_GROUPS = {
  General: general,
  'Reaching the gateway': reach,
  HTTPS: https,
  'Visitor login': login,
  Cluster: cluster,
  'Timeouts, in seconds': timeouts,
  Limits: limits,
  'Kept requests': kept,
};

export const settingsSchema = z.strictObject({
  ...general,
  ...reach,
  ...https,
  ...login,
  ...cluster,
  ...timeouts,
  ...limits,
  ...kept,
});

export type Settings = z.output<typeof settingsSchema>;
export type SettingName = keyof Settings;
/** Each setting of docs/settings.md, in camel case. */
export type GatewayOptions = z.input<typeof settingsSchema>;

export const flagOf = (name: string): string => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
export const variableOf = (name: SettingName): string => `BA_${flagOf(name).replaceAll('-', '_').toUpperCase()}`;
