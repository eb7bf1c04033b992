// Certificates for one name each, by port 80 or 443.
import { expect, test } from 'vitest';
import { AUTO_DOMAINS, createLab, DELEGATION } from '../helpers/lab.ts';
import { BLOCK_53, HIDDEN_NODE, servedSerial, startCluster } from './owner.ts';

const like = (pattern) => expect.stringMatching(pattern);
const HTTPS = { BA_ACME_EMAIL: 'owner@home.test' };
const ADDRESS_RECORDS = 'apps.home A 11.0.0.2\n*.apps.home A 11.0.0.2';
const ordersIn = ({ stdout }) => stdout.match(/(?<=Ordering a certificate for )[^"]+/g);

async function setUp(records, authorityOptions) {
  const lab = await createLab();
  await Promise.all([lab.startRouter(), lab.startDns(records)]);
  const pebble = await lab.startAuthority(authorityOptions);
  const reserve = async (name, env) => (await lab.cli(['key', 'create', '--reserved', name], env)).stdout.trim();
  return { lab, reserve, curl: (...args) => lab.curl('--cacert', pebble.root, ...args) };
}

test('where port 53 is blocked, lasting names fall back to certificates of their own, and others to HTTP', async () => {
  const { lab, reserve, curl } = await setUp(AUTO_DOMAINS);
  await lab.router.sh(
    BLOCK_53.replace('drop', 'reject').replace('prerouting priority -200', 'forward priority 0').replace('53', '8053'),
  );
  const key = await reserve('shop');
  const gateway = await lab.startGateway(HTTPS);
  const [secret, shop] = [lab.startTab({ name: 'secret' }), lab.startTab({ name: 'shop', key })];
  await shop.printed(/^https:..shop.11-0-0-2.auto.test$/m);
  expect(await curl('-L', '-w', ' %{http_version}', 'http://shop.11-0-0-2.auto.test')).toBe('hello 11.0.0.1 2');
  expect(await curl('https://11-0-0-2.auto.test/_ba/check')).toContain('It works');
  expect(secret.stdout.trim().split('\n').at(-1)).toBe('http://secret.11-0-0-2.auto.test');
  expect(await curl('http://secret.11-0-0-2.auto.test')).toBe('hello 11.0.0.1');
  expect(await curl('https://secret.11-0-0-2.auto.test')).toMatch(/^curl: /);
  expect(await lab.doctor()).toMatchObject({
    code: 0,
    certificate: like(/^pass .*Other apps are served over HTTP.*For a wildcard.*BA_DNS_PROVIDER/),
  });
  expect(ordersIn(gateway)).toEqual([
    '11-0-0-2.auto.test and *.11-0-0-2.auto.test, by dns-01',
    '11-0-0-2.auto.test, by http-01',
    'shop.11-0-0-2.auto.test, by http-01',
  ]);
});

test.each([
  ['http-01', 443, ['http-01', 'http-01']],
  ['tls-alpn-01', 80, ['http-01', 'tls-alpn-01', 'http-01', 'tls-alpn-01']],
])(
  'with no DNS server, one node of a cluster orders and renews by %s, and the other answers',
  async (_, closed, ways) => {
    const { lab, curl } = await setUp(ADDRESS_RECORDS, { certificateValidityPeriod: 15 });
    const block = `nft 'add table inet provider; add chain inet provider in { type filter hook forward priority 0; }
    add rule inet provider in iifname wan tcp dport ${8000 + closed} reject with tcp reset'`;
    await lab.router.sh(block);
    const shared = { BA_DOMAIN: 'apps.home.test', BA_DNS_PORT: 'off', ...HTTPS, ...(await startCluster(lab)) };
    // This one knows of no public port, and so never orders.
    await lab.startGateway({ ...shared, BA_PORT_MAPPING: 'off' });
    for (const port of [80, 443])
      await lab.router.sh(
        `nft add rule inet lab inward iifname wan tcp dport ${port} dnat ip to 192.168.50.2:${8000 + port}`,
      );
    const hidden = await lab.startGateway({
      ...shared,
      ...HIDDEN_NODE,
      BA_PUBLIC_PORT: '80',
      BA_PUBLIC_HTTPS_PORT: '443',
    });
    await hidden.printed(/is valid until[\s\S]*is valid until/);
    expect(ordersIn(hidden).slice(0, ways.length)).toEqual(ways.map((way) => `apps.home.test, by ${way}`));
    await lab.router.sh('nft delete table inet provider');
    await expect.poll(() => curl('-w', ' %{http_version}', 'https://apps.home.test/_ba/health')).toMatch(/"ok".* 2$/);
  },
);

test('a custom domain waits for its record, gets and renews its own certificate in a cluster, and is gone at once', async () => {
  const { lab, reserve, curl } = await setUp(DELEGATION, { certificateValidityPeriod: 18 });
  const redis = await startCluster(lab);
  const shared = { BA_DOMAIN: 'apps.home.test', ...HTTPS, ...redis };
  const key = await reserve('shop', redis);
  await lab.startGateway({ ...shared, ...HIDDEN_NODE, BA_PUBLIC_PORT: '80' });
  const gateway = await lab.startGateway(shared);
  lab.startTab({ name: 'shop', key });
  expect((await lab.cli(['domain', 'add', 'www.shop.test', 'shop'], redis)).code).toBe(0);
  const doctor = async () => (await lab.cli(['doctor'], redis)).stdout;
  await expect
    .poll(doctor)
    .toMatch(/FAIL +www.shop.test www.shop.test does not resolve.\n.*www.shop.test. CNAME apps.home.test./);

  await lab.setRecords(`${DELEGATION}\nwww.shop CNAME apps.home`);
  await expect.poll(() => curl('-L', '-w', ' %{scheme}', 'http://www.shop.test')).toMatch(/^hello 11.0.0.1 https$/i);
  expect(await doctor()).toMatch(/pass +www.shop.test .*leads to shop. The certificate for www.shop.test is valid/);
  const first = await servedSerial(lab, 'www.shop.test');
  await expect.poll(() => servedSerial(lab, 'www.shop.test')).not.toBe(first);

  await lab.cli(['domain', 'remove', 'www.shop.test'], redis);
  expect([await curl('https://www.shop.test'), await curl('http://www.shop.test/x')]).toEqual([
    like(/^curl: /),
    like(/^404/),
  ]);
  expect(gateway.output).not.toContain('"level":"error"');
});

test('an authority that binds accounts is told of, and then gives a certificate', async () => {
  const hmacKey = Buffer.alloc(32, 'k').toString('base64url');
  const { lab, curl } = await setUp(DELEGATION, {
    externalAccountBindingRequired: true,
    externalAccountMACKeys: { owner: hmacKey },
  });
  const settings = { BA_DOMAIN: 'apps.home.test', ...HTTPS };
  const unbound = await lab.startGateway(settings);
  await unbound.printed(/Ordering a certificate failed.*BA_ACME_EAB_KID/);
  await unbound.stop();
  const gateway = await lab.startGateway({ ...settings, BA_ACME_EAB_KID: 'owner', BA_ACME_EAB_KEY: hmacKey });
  await gateway.printed(/Apps are at https/);
  expect(await curl('https://apps.home.test/_ba/health')).toContain('"ok"');
  expect(gateway.output).not.toContain(hmacKey);
});
