import { expect, test } from 'vitest';
import { AT_CLOUDFLARE, createLab, PROVIDER_TOKEN } from '../helpers/lab.ts';
import { BLOCK_53, followDoctor, HIDDEN_NODE, HIGH_PORTS, servedSerial, startCluster } from './owner.ts';

const like = (pattern) => expect.stringMatching(pattern);
const DUCKDNS = { BA_DNS_PROVIDER: 'duckdns', BA_DOMAIN: 'myhome.duckdns.org', BA_DNS_TOKEN: PROVIDER_TOKEN };
const CLOUDFLARE = { BA_DNS_PROVIDER: 'cloudflare', BA_DOMAIN: 'apps.home.test', BA_DNS_TOKEN: PROVIDER_TOKEN };
const HTTPS = { BA_ACME_EMAIL: 'owner@home.test' };

async function setUp(router, providerOptions) {
  const lab = await createLab();
  const [providers] = await Promise.all([
    lab.startProviders(providerOptions),
    lab.startRouter(router),
    lab.startDns(AT_CLOUDFLARE),
  ]);
  const dig = async (...args) => (await lab.internet.run('dig', ['@11.0.0.4', '+short', ...args])).stdout.trim();
  return { lab, providers, dig };
}

test('with high ports only, DuckDNS gives HTTPS, and a link survives a change of the public address', async () => {
  const { lab, dig } = await setUp(HIGH_PORTS);
  const pebble = await lab.startAuthority();
  const gateway = await lab.startGateway({ ...DUCKDNS, ...HTTPS });
  const [url] = await lab.startTab().printed(/^https.*(?=\n)/m);
  expect([url, await lab.curl('--cacert', pebble.root, url)]).toEqual([
    'https://app.myhome.duckdns.org:8443',
    'hello 11.0.0.1',
  ]);
  expect(await lab.doctor()).toMatchObject({
    code: 0,
    delegation: like(/^pass At DuckDNS/),
    certificate: like(/^pass/),
  });

  await lab.router.sh('ip addr del 11.0.0.2/24 dev wan; ip addr add 11.0.0.7/24 dev wan');
  await expect
    .poll(() => lab.curl('--cacert', pebble.root, '-w', ' %{remote_ip}', url))
    .toBe('hello 11.0.0.1 11.0.0.7');
  expect([await dig('txt', '_acme-challenge.myhome.duckdns.org'), gateway.output.match(/Ordering/g).length]).toEqual([
    '""',
    1,
  ]);
  expect(gateway.output).not.toContain(PROVIDER_TOKEN);
});

test("with port 53 blocked, a cluster gets and renews its certificate through Cloudflare, and touches no other's record", async () => {
  // More than a page of them, so that the gateway's own come on the second.
  const mail = Array.from({ length: 60 }, (_, index) => ({
    type: 'MX',
    name: '*.apps.home.test',
    content: `${index} mail`,
  }));
  const text = { type: 'TXT', name: '_acme-challenge.apps.home.test', content: '"of another"' };
  const stale = { type: 'A', name: '*.apps.home.test', content: '11.0.0.9', comment: 'BrowserAccess' };
  const { lab, dig } = await setUp('', {
    existing: [...mail, text, stale, { type: 'A', name: 'home.test', content: '11.0.0.9' }],
  });
  await lab.router.sh(BLOCK_53);
  const pebble = await lab.startAuthority({ certificateValidityPeriod: 18 });
  const shared = { ...CLOUDFLARE, ...HTTPS, ...(await startCluster(lab)) };
  const nodes = [await lab.startGateway({ ...shared, ...HIDDEN_NODE }), await lab.startGateway(shared)];
  const [url] = await lab.startTab().printed(/^https.*(?=\n)/m);
  expect([url, await lab.curl('--cacert', pebble.root, url)]).toEqual(['https://app.apps.home.test', 'hello 11.0.0.1']);
  expect(
    nodes
      .map(({ output }) => output)
      .join()
      .match(/Ordering/g),
  ).toHaveLength(1);
  await expect.poll(() => dig('txt', '_acme-challenge.apps.home.test')).toBe(text.content);
  expect([await dig('home.test'), await dig('x.apps.home.test')]).toEqual(['11.0.0.9', '11.0.0.2']);

  const first = await servedSerial(lab, 'app.apps.home.test');
  await expect.poll(() => servedSerial(lab, 'app.apps.home.test')).not.toBe(first);
  expect(await lab.curl('--cacert', pebble.root, url)).toBe('hello 11.0.0.1');
});

test.each([
  ['a wrong token at DuckDNS', { ...DUCKDNS, BA_DNS_TOKEN: 'a-secret-that-is-wrong' }, {}, /BA_DNS_TOKEN is wrong/],
  [
    'a wrong token at Cloudflare',
    { ...CLOUDFLARE, BA_DNS_TOKEN: 'a-secret-that-is-wrong' },
    {},
    /403: Invalid access token.*may edit the DNS/,
  ],
  [
    'a domain in no zone of the token',
    { ...CLOUDFLARE, BA_DOMAIN: 'apps.other.test' },
    {},
    /no zone at Cloudflare that holds apps.other.test/,
  ],
  [
    "another's record in the way",
    CLOUDFLARE,
    { existing: [{ type: 'A', name: 'apps.home.test', content: '11.0.0.9' }] },
    /A 11.0.0.9, which is not the gateway's/,
  ],
])('%s is named as the cause, without the token', async (_, settings, options, cause) => {
  const { lab, providers } = await setUp('', options);
  const gateway = await lab.startGateway(settings);
  await gateway.printed(cause);
  const verdicts = await lab.doctor();
  expect(verdicts).toMatchObject({ code: 1, step: like(cause) });
  expect(gateway.output + JSON.stringify(verdicts)).not.toContain(settings.BA_DNS_TOKEN);
  expect(providers.output).not.toMatch(/POST|DELETE/);
});

test("a provider's Retry-After is obeyed", async () => {
  const { lab, providers } = await setUp('', { limitedSeconds: 6 });
  await (await lab.startGateway(CLOUDFLARE)).printed(/too many requests[\s\S]*At Cloudflare/);
  expect(providers.output.match(/ 429$/gm)).toHaveLength(1);
});

test('with ports forwarded by hand as the doctor says, DuckDNS tells the public address', async () => {
  const { lab, dig } = await setUp('');
  const { steps } = await followDoctor(lab, { ...DUCKDNS, BA_PORT_MAPPING: 'off' });
  expect(steps).toEqual([expect.stringContaining('BA_PUBLIC_PORT=80')]);
  await expect.poll(() => dig('myhome.duckdns.org')).toBe('11.0.0.2');
  await lab.router.sh('ip addr del 11.0.0.2/24 dev wan; ip addr add 11.0.0.7/24 dev wan');
  await expect.poll(() => dig('myhome.duckdns.org')).toBe('11.0.0.7');
});
