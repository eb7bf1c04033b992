import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createLab, DELEGATION } from '../helpers/lab.ts';

const OWN_DOMAIN = { BA_DOMAIN: 'apps.home.test', BA_ACME_EMAIL: 'owner@home.test' };
/** The log's line, which comes once the failure is stored. "Next step" can tell of it sooner. */
const LOGGED_FAILURE = /"msg":"Ordering a certificate failed: .*\n/;
const like = (pattern) => expect.stringMatching(pattern);

async function setUp(records, authorityOptions) {
  const lab = await createLab();
  await Promise.all([lab.startRouter(), lab.startDns(records)]);
  return { lab, pebble: await lab.startAuthority(authorityOptions) };
}

test('a certificate is ordered, served, reused after a restart, and every check passes', async () => {
  const { lab, pebble } = await setUp(DELEGATION);
  const first = await lab.startGateway(OWN_DOMAIN);
  await lab.startTab().printed(/^https:..app.apps.home.test$/m);
  expect(await lab.curl('--cacert', pebble.root, '-L', '-w', ' %{http_version}', 'http://app.apps.home.test')).toBe(
    'hello 11.0.0.1 2',
  );
  expect(await lab.curl('--cacert', pebble.root, '--http1.1', 'https://apps.home.test/_ba/health')).toContain('"ok"');
  expect(await lab.internet.sh('dig @11.0.0.2 +short txt _acme-challenge.apps.home.test')).toBe('');
  expect(statSync(`${lab.folder}/data/certificate.json`).mode & 0o777).toBe(0o600);

  const { code, step: _, ...checks } = await lab.doctor();
  expect(Object.keys(checks).join()).toBe(
    'listeners,router,address,mappings,delegation,wildcard,certificate,request,outside',
  );
  expect([code, Object.values(checks).filter((verdict) => !verdict.startsWith('pass'))]).toEqual([0, []]);

  await Promise.all([first.stop(), pebble.stop()]);
  await (await lab.startGateway(OWN_DOMAIN)).printed(/Apps are at https/);
  await expect.poll(() => lab.curl('--cacert', pebble.root, 'https://app.apps.home.test')).toBe('hello 11.0.0.1');
});

test('with the automatic domain, a short-lived certificate is renewed by its own lifetime', async () => {
  const name = '11-0-0-2.auto';
  const { lab, pebble } = await setUp(`${name} A 11.0.0.2\n*.${name} A 11.0.0.2\n_acme-challenge.${name} NS ${name}`, {
    certificateValidityPeriod: 15,
  });
  const gateway = await lab.startGateway({ BA_ACME_EMAIL: 'owner@home.test' });
  lab.startTab();
  const served = async () =>
    /serial number:\s+(\S+)/i.exec(
      await lab.internet.sh('echo | openssl s_client -connect 11.0.0.2:443 2>&1 | openssl x509 -text'),
    )[1];
  await gateway.printed(/is valid until/);
  const first = await served();
  await gateway.printed(/is valid until[\s\S]*is valid until/);
  expect(await served()).not.toBe(first);
  expect(await lab.curl('--cacert', pebble.root, `https://app.${name}.test`)).toBe('hello 11.0.0.1');
});

test('a failed validation is not retried soon, even after a restart, and HTTP goes on', async () => {
  const { lab } = await setUp('');
  const first = await lab.startGateway(OWN_DOMAIN);
  await first.printed(LOGGED_FAILURE);
  const {
    failures: [failure],
  } = JSON.parse(readFileSync(`${lab.folder}/data/certificate.json`));
  expect(failure.retryAt - failure.at).toBeGreaterThanOrEqual(120_000);
  await first.stop();

  const second = await lab.startGateway(OWN_DOMAIN);
  await second.printed(/Apps are at http:/);
  await lab.startTab().printed(/^http:/);
  expect(await lab.doctor()).toMatchObject({
    code: 1,
    delegation: like(/^FAIL No NS record.*apps.home.test. NS ns.apps.home.test.; ns.apps.home.test. A 11.0.0.2/),
    wildcard: like(/^FAIL .*does not resolve/),
    certificate: like(/^FAIL .*→ .*next try/),
  });
  expect(await lab.curl('-H', 'Host: app.apps.home.test', 'http://11.0.0.2')).toBe('hello 11.0.0.1');
  expect(second.output).not.toContain('by dns-01');
});

test('an authority that is away is named as the cause, and is asked again once it is there', async () => {
  const lab = await createLab();
  await Promise.all([lab.startRouter(), lab.startDns(DELEGATION)]);
  const gateway = await lab.startGateway(OWN_DOMAIN);
  const [warning] = await gateway.printed(LOGGED_FAILURE);
  expect(warning).toMatch(/cannot be reached .*ECONNREFUSED.*This machine must reach https:..11.0.0.1/);
  await lab.startAuthority();
  await gateway.printed(/is valid until/);
});

test('after failed validations, a full quota is waited out for as long as the authority says, and is named as the cause', async () => {
  const lab = await createLab();
  await lab.startRouter();
  const script = `require('http').createServer((_, response) => response.writeHead(429, { 'Retry-After': 600 }).end('{}'))
    .listen(80, () => console.log('ready'))`;
  await lab.internet.launch(process.execPath, ['-e', script]).printed(/ready/);
  const [file, directory] = [`${lab.folder}/data/certificate.json`, 'http://11.0.0.1/'];
  // As release 1.0.0 stored it.
  const earlier = {
    domain: '11-0-0-2.auto.test',
    directory,
    message: 'timeout',
    count: 9,
    wasValidating: true,
    at: 1,
    retryAt: 2,
  };
  mkdirSync(`${lab.folder}/data`);
  writeFileSync(file, JSON.stringify({ version: 1, certificates: [], failures: [earlier] }));
  const gateway = await lab.startGateway({ BA_ACME_EMAIL: 'owner@home.test', BA_ACME_DIRECTORY: directory });
  const [warning] = await gateway.printed(LOGGED_FAILURE);
  expect([warning, warning.includes('port 53')]).toEqual([like(/All users of auto.test share one quota/), false]);
  const [{ at, retryAt, notBefore }] = JSON.parse(readFileSync(file)).failures;
  expect([retryAt, Math.round((notBefore - at) / 60_000)]).toEqual([notBefore, 10]);
});

test('the doctor finds a delegation to another address, a wrong wildcard and a gateway that is not there', async () => {
  const lab = await createLab();
  await lab.startRouter();
  await lab.startDns('apps.home NS dyn\ndyn A 11.0.0.9\n*.plain A 11.0.0.9');
  expect(await lab.doctor()).toMatchObject({ code: 1, listeners: like(/^FAIL No gateway answers/) });

  const delegated = await lab.startGateway({ BA_DOMAIN: 'apps.home.test', BA_DNS_NAME_SERVER: 'dyn.test' });
  await delegated.printed(/Apps are at/);
  expect((await lab.doctor()).delegation).toMatch(/^FAIL .*dyn.test, which is 11.0.0.9, not 11.0.0.2/);
  await delegated.stop();

  await lab.startGateway({
    BA_DOMAIN: 'plain.test',
    BA_DNS_PORT: 'off',
    BA_PORT_MAPPING: 'off',
    BA_BIND: '127.0.0.1',
    BA_PUBLIC_ADDRESS: '11.0.0.2',
  });
  expect(await lab.doctor()).toMatchObject({
    listeners: like(/^FAIL .*→ Set BA_BIND/),
    wildcard: like(/^FAIL .*11.0.0.9, not 11.0.0.2.*\*.plain.test. A 11.0.0.2/),
  });
});

test('the doctor finds a firewall in front of the listeners', async () => {
  const lab = await createLab();
  await lab.startGateway({
    BA_PORT_MAPPING: 'off',
    BA_TLS_CERT: `${lab.folder}/pebble.pem`,
    BA_TLS_KEY: `${lab.folder}/pebble.key`,
  });
  await lab.home.sh(
    `nft 'add table inet f; add chain inet f in { type filter hook input priority 0; }; add rule inet f in th dport { 8443, 8053 } drop'`,
  );
  expect(await lab.doctor()).toMatchObject({
    listeners: like(/^FAIL The DNS server/),
    certificate: like(/^FAIL .*does not cover/),
    request: like(/^FAIL .*no answer came/),
  });
});

test('of two gateways on one Redis, one orders, the other answers its challenge, and both get the certificate', async () => {
  const { lab, pebble } = await setUp(DELEGATION);
  await lab.home.launch('redis-server', ['--save', '', '--dir', lab.folder]).printed(/Ready to accept/);
  const shared = { ...OWN_DOMAIN, BA_REDIS_URL: 'redis://127.0.0.1' };
  const hidden = await lab.startGateway({
    ...shared,
    BA_PORT_MAPPING: 'off',
    BA_PORT: '9080',
    BA_HTTPS_PORT: '9443',
    BA_DNS_PORT: '9053',
  });
  await hidden.printed(/Ordering a certificate/);
  const reachable = await lab.startGateway(shared);
  await Promise.all([hidden, reachable].map((gateway) => gateway.printed(/Apps are at https/)));
  expect(reachable.output).not.toContain('Ordering');
  expect(await lab.curl('--cacert', pebble.root, 'https://apps.home.test/_ba/health')).toContain('"ok"');
});
