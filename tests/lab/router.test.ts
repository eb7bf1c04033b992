import { expect, test } from 'vitest';
import { createLab } from '../helpers/lab.ts';

const ALL = ['tcp 53 192.168.50.2:8053', 'tcp 80 192.168.50.2:8080', 'udp 53 192.168.50.2:8053'];
/** miniupnpd has one switch for both, so this drops what starts with NAT-PMP's version. */
const ONLY_PCP = `nft 'add table inet pcp; add chain inet pcp in { type filter hook input priority 0; }
  add rule inet pcp in udp dport 5351 @th,64,8 0 drop'`;
const like = (pattern) => expect.stringMatching(pattern);

async function startOddRouter(lab, ...args) {
  const router = lab.router.launch(process.execPath, [`${import.meta.dirname}/odd-router.ts`, ...args]);
  await router.printed(/ready/);
  return router;
}

test.each([
  ['IGD 2', '', 'UPnP'],
  ['IGD 1', 'force_igd_desc_v1=yes', 'UPnP'],
  ['NAT-PMP', 'enable_upnp=no', 'NAT-PMP'],
  ['PCP', 'enable_upnp=no', 'PCP'],
])('%s: ports open, return after a reboot, and close on exit', async (_, settings, protocol) => {
  const lab = await createLab();
  if (protocol === 'PCP') await lab.router.sh(ONLY_PCP);
  const router = await lab.startRouter(settings);
  const gateway = await lab.startGateway();
  await gateway.printed(/Apps are at http:..NAME.11-0-0-2.auto.test, named after the public address/);
  expect((await gateway.printed(/speaks (\S+)\./))[1]).toBe(protocol);
  expect(await lab.mappings()).toEqual(ALL);
  await lab.startTab().printed(/^http:..app.11-0-0-2.auto.test$/m);
  expect(await lab.curl('-H', 'Host: app.11-0-0-2.auto.test', 'http://11.0.0.2')).toBe('hello 11.0.0.1');

  await router.stop('SIGKILL');
  await lab.startRouter(settings);
  await expect.poll(lab.mappings).toEqual(ALL);
  expect([await gateway.stop(), await lab.mappings()]).toEqual([0, []]);
});

test('leases are renewed before they run out, and run out after a crash', async () => {
  const lab = await createLab();
  const router = await lab.startRouter();
  const gateway = await lab.startGateway();
  await router.printed(/(?:AddPortMapping: ext port 80 [\s\S]*?){4}/);
  expect(router.output).not.toMatch(/remove port mapping/);
  await gateway.stop('SIGKILL');
  await expect.poll(lab.mappings).toEqual([]);
});

test('a new public address reaches DNS and the tabs, and the LAN name works too', async () => {
  const lab = await createLab();
  await lab.startRouter();
  await lab.startGateway();
  const tab = lab.startTab();
  await tab.printed(/11-0-0-2/);
  await lab.router.sh('ip addr del 11.0.0.2/24 dev wan; ip addr add 11.0.0.7/24 dev wan');
  await tab.printed(/^http:..app.11-0-0-7.auto.test$/m);
  expect(await lab.internet.sh('dig @11.0.0.7 +short x.11-0-0-7.auto.test')).toBe('11.0.0.7\n');
  expect(await lab.home.sh(`curl -s --noproxy '*' -H 'Host: app.192-168-50-2.auto.test' 192.168.50.2:8080`)).toBe(
    'hello 192.168.50.2',
  );
});

test.each([
  ['UPnP', ''],
  ['NAT-PMP', 'enable_upnp=no'],
  ['PCP', 'enable_upnp=no'],
])("%s: another's mappings stay, HTTP moves, and the loss of port 53 is explained", async (protocol, settings) => {
  const lab = await createLab();
  if (protocol === 'PCP') await lab.router.sh(ONLY_PCP);
  await lab.startRouter(settings);
  const first = await lab.startGateway({ BA_PORT: '9080', BA_DNS_PORT: '9053' });
  await first.printed(/Apps are at/);
  const before = await lab.mappings();
  const gateway = await lab.startGateway({ BA_DOMAIN: 'apps.home.test' });
  const [, port] = await gateway
    .printed(/Apps cannot be reached yet/)
    .then(async () => /tcp (\d+) 192.168.50.2:8080/.exec(await lab.mappings()));
  expect(await lab.mappings()).toEqual([...before, `tcp ${port} 192.168.50.2:8080`].sort());
  expect((await lab.doctor()).step).toMatch(/UDP 53.*no certificate.*Forward by hand.*UDP 53 to 192.168.50.2:8053/s);
  await gateway.stop();
  expect(await lab.mappings()).toEqual(before);
});

test('a router that refuses low ports gives another', async () => {
  const lab = await createLab();
  await lab.startRouter('deny 0-1023 0.0.0.0/0 0-65535');
  await (await lab.startGateway()).printed(/Apps are at http:..NAME.11-0-0-2.auto.test:8080/);
  expect(await lab.mappings()).toEqual(['tcp 8080 192.168.50.2:8080']);
});

test('without a router the gateway serves the LAN, says what to forward, and keeps trying', async () => {
  const lab = await createLab();
  const gateway = await lab.startGateway();
  await gateway.printed(/NAME.192-168-50-2.auto.test:8080, named after the LAN address/);
  expect(await lab.doctor()).toMatchObject({
    code: 1,
    router: like(/^FAIL No router.*→ Turn UPnP on/),
    address: like(/^unknown/),
    step: like(/TCP 80 to 192.168.50.2:8080/),
    request: like(/^pass/),
  });
  await lab.startRouter();
  await expect.poll(lab.mappings).toEqual(ALL);
});

test('permanent leases work, as does PPP at a URLBase beside an idle connection, and mappings that are not ours are left alone', async () => {
  const lab = await createLab();
  const router = await startOddRouter(lab, 'none');
  const gateway = await lab.startGateway();
  await gateway.printed(/Apps are at http:..NAME.11-0-0-2.auto.test:8080/);
  await gateway.stop();
  await router.printed(/DeletePortMapping TCP 53\n/);
  expect(router.stdout).toBe(
    'ready\nAddPortMapping TCP 8080\nAddPortMapping TCP 53\nDeletePortMapping TCP 8080\nDeletePortMapping TCP 53\n',
  );
});

test.each([
  ['stalls', /no answer came/],
  ['garbles', /makes no sense/],
  ['floods', /cannot be used/],
  ['points-away', /another host/],
])('a router that %s neither blocks nor crashes the gateway', async (fault, reason) => {
  const lab = await createLab();
  await startOddRouter(lab, fault);
  const gateway = await lab.startGateway();
  await lab.startTab().printed(/app.192-168-50-2/);
  await gateway.printed(/Next step/);
  await gateway.printed(reason);
  expect(await gateway.stop()).toBe(0);
});

test.each([
  ['100.64.0.9', /^FAIL.*shared address \(CGNAT/],
  ['192.0.0.2', /^FAIL.*shared address/],
  ['10.0.0.9', /^FAIL.*\(double NAT\)/],
])('the external address %s is explained', async (address, explanation) => {
  const lab = await createLab();
  const odd = await startOddRouter(lab, 'none', address);
  await (await lab.startGateway()).printed(/named after the LAN address/);
  expect((await lab.doctor()).address).toMatch(explanation);

  // miniupnpd hides such an address.
  await odd.stop();
  await lab.router.sh(`ip addr flush dev wan; ip addr add ${address}/24 dev wan`);
  await lab.startRouter();
  await expect.poll(async () => (await lab.doctor()).address).toMatch(/^FAIL.*double NAT or CGNAT/);
});

test("when this machine's own address changes, the ports follow", async () => {
  const lab = await createLab();
  await lab.startRouter('secure_mode=yes');
  await (await lab.startGateway()).printed(/Apps are at/);
  await lab.home.sh(
    'ip addr flush dev eth0; ip addr add 192.168.50.7/24 dev eth0; ip route add default via 192.168.50.1',
  );
  await expect.poll(lab.mappings).toContain('udp 53 192.168.50.7:8053');
});

test('PCP mappings are taken up again after a crash', async () => {
  const lab = await createLab();
  await lab.router.sh(ONLY_PCP);
  await lab.startRouter('enable_upnp=no');
  const crashed = await lab.startGateway({ BA_ROUTER_CHECK_INTERVAL: '30' });
  await crashed.printed(/Apps are at/);
  await crashed.stop('SIGKILL');
  const gateway = await lab.startGateway();
  await gateway.printed(/Apps are at http:..NAME.11-0-0-2.auto.test, /);
  expect([await lab.mappings(), await gateway.stop(), await lab.mappings()]).toEqual([ALL, 0, []]);
});

test.each([
  ['has the services of the DSL Forum', 'is-dslforum', /Apps are at http:..NAME.11-0-0-2/, 1],
  ['tells a lease as granted', 'tells-granted-lease', /Apps are at/, 3],
])('a router that %s has its mappings made, and renewed in time', async (_, fault, announcement, times) => {
  const lab = await createLab();
  const router = await startOddRouter(lab, fault);
  await (await lab.startGateway()).printed(announcement);
  await expect.poll(() => router.stdout.match(/AddPortMapping TCP 8080/g).length).toBe(times);
});

test('mappings lead to the one address that is listened on', async () => {
  const lab = await createLab();
  await lab.home.sh('ip addr add 192.168.50.3/24 dev eth0');
  await lab.startRouter('enable_upnp=no\nsecure_mode=yes');
  await (await lab.startGateway({ BA_BIND: '192.168.50.3' })).printed(/Apps are at/);
  expect(await lab.mappings()).toEqual(ALL.map((mapping) => mapping.replace('.2:', '.3:')));
});
