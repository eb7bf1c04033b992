// From the defaults of compose.yaml to an app that the internet reaches, in each kind of home.
import { expect, test } from 'vitest';
import { AUTO_DOMAINS, createLab, DELEGATION } from '../helpers/lab.ts';
import { BLOCK_53, DEFAULT_DENY, followDoctor, forward, HIGH_PORTS } from './owner.ts';

const like = (pattern) => expect.stringMatching(pattern);
const HTTPS = { BA_ACME_EMAIL: 'owner@home.test' };
const REFUSES_ALL = 'deny 0-65535 0.0.0.0/0 0-65535';
const LAN_URL = 'Apps are at http://NAME.192-168-50-2.auto.test:8080';

/** `router` is miniupnpd's settings, or false for none. `steps` are the doctor's, and `log` is all that is announced before them. */
const HOUSEHOLDS = {
  permissive: { url: 'http://app.11-0-0-2.auto.test' },
  'high ports only': { router: HIGH_PORTS, url: 'http://app.11-0-0-2.auto.test:8080' },
  'high ports only, with HTTPS': {
    router: HIGH_PORTS,
    env: HTTPS,
    steps: [/Not opened: UDP 53/],
    url: 'https://app.11-0-0-2.auto.test:8443',
  },
  'UPnP off, with HTTPS': {
    router: false,
    env: HTTPS,
    steps: [/Turn UPnP on/],
    log: LAN_URL,
    url: 'https://app.11-0-0-2.auto.test',
  },
  'forwarded by hand, with no public ports given': {
    router: false,
    env: { BA_PORT_MAPPING: 'off', BA_PUBLIC_ADDRESS: '11.0.0.2' },
    steps: [/URLs have port 8080/],
    log: 'Apps may not be reachable yet',
    url: 'http://app.11-0-0-2.auto.test',
  },
  'refuses all': {
    router: REFUSES_ALL,
    steps: [/a switch for each device/],
    log: LAN_URL,
    url: 'http://app.11-0-0-2.auto.test',
  },
  'host firewall': {
    prepare: ({ home }) => home.sh(DEFAULT_DENY),
    steps: [/A firewall here is the likely cause.*firewall-cmd --permanent --add-port=8080\/tcp/s],
    log: 'Apps cannot be reached yet',
    url: 'http://app.11-0-0-2.auto.test',
  },
  'two addresses': {
    router: 'secure_mode=yes',
    prepare: ({ home }) =>
      home.sh('ip addr add 192.168.50.3/24 dev eth0; ip route replace 192.168.50.0/24 dev eth0 src 192.168.50.3'),
    url: 'http://app.11-0-0-2.auto.test',
  },
  'provider blocks 53': {
    prepare: ({ router }) => router.sh(BLOCK_53),
    env: { BA_DOMAIN: 'apps.home.test' },
    steps: [/provider likely blocks port 53/],
    url: 'http://app.apps.home.test',
  },
  'double NAT': { wan: '10.0.0', steps: [/double NAT/], log: LAN_URL, url: 'http://app.11-0-0-2.auto.test' },
  'a VPS': { wan: 'direct', router: false, url: 'http://app.11-0-0-2.auto.test:8080' },
};

async function build({ wan, router = '', prepare }) {
  const lab = await createLab({ wan });
  await Promise.all([
    router !== false && lab.startRouter(router),
    lab.startDns(`${AUTO_DOMAINS}\n${DELEGATION}`),
    prepare?.(lab),
  ]);
  return lab;
}

test.for(Object.keys(HOUSEHOLDS))('%s', async (name) => {
  const { env, steps = [], log, url } = HOUSEHOLDS[name];
  const lab = await build(HOUSEHOLDS[name]);
  const trust = env === HTTPS ? ['--cacert', (await lab.startAuthority()).root] : [];
  const taken = await followDoctor(lab, { ...env });
  expect([taken.steps, taken.verdicts.code]).toEqual([steps.map(like), 0]);
  expect(taken.firstLog).not.toContain('Ordering a certificate');
  if (log) expect(new Set(taken.firstLog.match(/^Apps [^,\n]*[^.,\n]/gm))).toEqual(new Set([log]));
  if (log) expect(taken.firstLog).toContain(taken.steps[0]);

  const [given] = await lab.startTab().printed(/^http.*(?=\n)/);
  expect([given, await lab.curl(...trust, given)]).toEqual([url, 'hello 11.0.0.1']);
  expect(await lab.doctor()).toMatchObject({ code: 0, outside: like(/^pass A request came from the internet/) });
});

test('behind a shared address, the advice is a VPS', async () => {
  const lab = await build({ wan: '100.64.0' });
  const gateway = await lab.startGateway();
  await gateway.printed(/Next step.*compose.vps.yaml/s);
  expect(gateway.output).not.toMatch(/NAME\.(?!192-168)/);
  expect(await lab.doctor()).toMatchObject({
    code: 1,
    step: like(/shared address.*on a VPS.*compose.vps.yaml --env-file .env up/s),
  });
});

test('a VPS that needs port 53 is sent to its own compose file, and orders nothing', async () => {
  const lab = await build({ wan: 'direct', router: false });
  const gateway = await lab.startGateway(HTTPS);
  await gateway.printed(/Next step/);
  expect((await lab.doctor()).step).toMatch(/BA_PUBLIC_ADDRESS=11.0.0.2.*compose.vps.yaml/s);
  expect(gateway.output).not.toContain('Ordering');
});

test('a visitor who gets in outranks a router that refuses all', async () => {
  const lab = await build({ router: REFUSES_ALL });
  await (await lab.startGateway()).printed(/Next step/);
  const tab = lab.startTab();
  await forward(lab.router, 'TCP 80 to 192.168.50.2:8080');
  expect(
    await lab.home.sh("curl -s --noproxy '*' -H 'Host: 11-0-0-2.auto.test' 192.168.50.2:8080/_ba/check"),
  ).toContain('Turn Wi-Fi off');
  expect((await lab.doctor()).code).toBe(1);
  expect(await lab.curl('http://11-0-0-2.auto.test/_ba/check')).toContain('It works');
  await tab.printed(/^http:..app.11-0-0-2.auto.test$/m);
  expect(await lab.doctor()).toMatchObject({ code: 0, mappings: like(/^pass .*TCP 80 \(by hand\)/) });
});

test('a firewall that comes later is found, though visitors once got in', async () => {
  const lab = await build({});
  await (await lab.startGateway()).printed(/Apps are at/);
  expect(await lab.curl('http://11-0-0-2.auto.test/_ba/check')).toContain('It works');
  await lab.home.sh(DEFAULT_DENY);
  expect(await lab.doctor()).toMatchObject({ code: 1, listeners: like(/^FAIL .*firewall/) });
});
