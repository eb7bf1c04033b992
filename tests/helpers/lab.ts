// A home, a router and an internet, as network namespaces with no link to this machine's own. It needs root.
//
//   home ─────────────── router ─────────────── internet
//   192.168.50.2     .1          11.0.0.2       11.0.0.1 (name server, pebble), 11.0.0.3 (resolver)
import { randomUUID } from 'node:crypto';
import { chmodSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { CLI, launch, ROOT, run, succeed } from './processes.ts';
import { makeCertificate, nsdArguments, unboundArguments } from './servers.ts';
import { ADMIN_KEY, temporaryFolder } from './setup.ts';

export const ACME_DIRECTORY = 'https://11.0.0.1:14000/dir';
export const DELEGATION = 'apps.home NS ns.apps.home\nns.apps.home A 11.0.0.2';

const NAT_RULES = `
  add table inet lab
  add chain inet lab miniupnpd
  add chain inet lab prerouting_miniupnpd
  add chain inet lab postrouting_miniupnpd
  add chain inet lab inward { type nat hook prerouting priority -100; }
  add rule inet lab inward jump prerouting_miniupnpd
  add chain inet lab outward { type nat hook postrouting priority 100; }
  add rule inet lab outward oifname wan masquerade\n`;

async function createPlace(name, pid) {
  await succeed('ip', pid ? ['netns', 'attach', name, `${pid}`] : ['netns', 'add', name]);
  mkdirSync(`/etc/netns/${name}`, { recursive: true });
  writeFileSync(`/etc/netns/${name}/resolv.conf`, 'nameserver 11.0.0.3\n');
  onTestFinished(async () => {
    await run('ip', ['netns', 'del', name]);
    rmSync(`/etc/netns/${name}`, { recursive: true });
  });
  const inside = (command, args) => ['netns', 'exec', name, command, ...args];
  return {
    name,
    sh: (script) => succeed('ip', inside('sh', ['-ec', script])),
    run: (command, args, options) => run('ip', inside(command, args), options),
    launch(command, args, options) {
      const program = launch('ip', inside(command, args), options);
      onTestFinished(() => program.stop(command === 'nsd' ? 'SIGTERM' : 'SIGKILL'));
      return program;
    },
  };
}

/** `homePid` makes that process's network the home, which is how a container gets there. */
export async function createLab({ homePid } = {}) {
  const [id, folder] = [`ba-${randomUUID().slice(0, 8)}`, temporaryFolder()];
  chmodSync(folder, 0o755);
  const home = await createPlace(`${id}-home`, homePid);
  const router = await createPlace(`${id}-router`);
  const internet = await createPlace(`${id}-internet`);
  const up = (link, ...addresses) =>
    `${addresses.map((address) => `ip addr add ${address}/24 dev ${link};`).join('')} ip link set ${link} up; ip link set lo up;`;
  writeFileSync(join(folder, 'nat.nft'), NAT_RULES);
  await router.sh(`ip link add name lan type veth peer name eth0 netns ${home.name}
    ip link add name wan type veth peer name eth0 netns ${internet.name}
    ${up('lan', '192.168.50.1')} ${up('wan', '11.0.0.2')} echo 1 > /proc/sys/net/ipv4/ip_forward; nft -f ${folder}/nat.nft`);
  await home.sh(`${up('eth0', '192.168.50.2')} ip route add default via 192.168.50.1`);
  await internet.sh(up('eth0', '11.0.0.1', '11.0.0.3'));
  // The kernel takes up to a second to mark a new link as running.
  const links = async () => (await Promise.all([home, router, internet].map((place) => place.sh('ip link')))).join('');
  await expect.poll(links, { interval: 100 }).not.toMatch(/eth0.*DOWN|[lw]an.*DOWN/);

  const env = {
    BA_DATA_DIR: join(folder, 'data'),
    NODE_EXTRA_CA_CERTS: (await makeCertificate(folder, ['11.0.0.1'], 'pebble')).certFile,
  };
  const write = (name, text) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };

  return {
    folder,
    home,
    router,
    internet,
    /** Each start is a reboot: the router has forgotten its mappings. `settings` are lines of miniupnpd.conf. */
    async startRouter(settings = '') {
      await router.sh('nft flush chain inet lab prerouting_miniupnpd; nft flush chain inet lab miniupnpd');
      const config = `ext_ifname=wan\nlistening_ip=lan\nenable_natpmp=yes\nipv6_disable=yes\nuuid=${randomUUID()}
        upnp_table_name=lab\nupnp_nat_table_name=lab\n${settings}\nallow 1-65535 192.168.50.0/24 1-65535\n`;
      rmSync(join(folder, 'upnp.pid'), { force: true });
      const daemon = router.launch('miniupnpd', [
        '-d',
        '-f',
        write('upnp.conf', config),
        '-P',
        join(folder, 'upnp.pid'),
      ]);
      await daemon.printed(/Listening for NAT-PMP/);
      return daemon;
    },
    /** As the router's kernel has them, such as "tcp 80 192.168.50.2:8080". */
    async mappings() {
      const rules = await router.sh('nft -n list chain inet lab prerouting_miniupnpd');
      const found = [...rules.matchAll(/(0x6|0x11) th dport (\d+) dnat ip to (\S+)/g)];
      return found.map(([, protocol, port, to]) => `${protocol === '0x6' ? 'tcp' : 'udp'} ${port} ${to}`).sort();
    },
    /** A name server for "test." with these records, and a resolver that starts from it. */
    async startDns(records) {
      await internet
        .launch('nsd', nsdArguments(folder, '11.0.0.1', `ns A 11.0.0.1\n${records}`))
        .printed(/nsd started/);
      const stubs = 'stub-zone:\nname: "test"\nstub-addr: 11.0.0.1';
      await internet.launch('unbound', unboundArguments(folder, '11.0.0.3', 53, stubs)).printed(/start of service/);
    },
    /** Resolves to pebble, whose `root` is the file of the certificate that signs what it issues. */
    async startAuthority(options = {}) {
      const tls = { certificate: join(folder, 'pebble.pem'), privateKey: join(folder, 'pebble.key') };
      const config = {
        pebble: { listenAddress: '11.0.0.1:14000', managementListenAddress: '11.0.0.1:15000', ...tls, ...options },
      };
      const args = ['-config', write('pebble.json', JSON.stringify(config)), '-dnsserver', '11.0.0.3:53'];
      const pebble = internet.launch('pebble', args, { env: { PEBBLE_VA_NOSLEEP: '1', PEBBLE_WFE_NONCEREJECT: '0' } });
      pebble.root = join(folder, 'root.pem');
      const fetchRoot = [
        '-sf',
        '--noproxy',
        '*',
        '--cacert',
        tls.certificate,
        '-o',
        pebble.root,
        'https://11.0.0.1:15000/roots/0',
      ];
      await expect.poll(async () => (await internet.run('curl', fetchRoot)).code).toBe(0);
      return pebble;
    },
    /** The gateway in the home, set as compose.yaml sets it, but quicker to notice changes. */
    async startGateway(settings = {}) {
      const compose = { BA_BIND: '0.0.0.0', BA_PORT_MAPPING: 'on', BA_DNS_PORT: '8053', BA_DOMAIN: 'auto' };
      const quick = {
        BA_ROUTER_CHECK_INTERVAL: '0.3',
        BA_AUTO_DOMAIN_SUFFIX: 'auto.test',
        BA_ACME_DIRECTORY: ACME_DIRECTORY,
      };
      const gateway = home.launch(process.execPath, [CLI], {
        env: { ...env, ...compose, ...quick, BA_ADMIN_KEY: ADMIN_KEY, ...settings },
      });
      await gateway.printed(/running at/);
      return gateway;
    },
    /** Serves the app "app" from the home, by the gateway's LAN address. It prints its URL whenever that changes. */
    startTab() {
      const script = `import { serve } from 'browseraccess';
        const app = await serve({ gateway: 'http://192.168.50.2:8080', key: '${ADMIN_KEY}', name: 'app',
          fetch: (_request, info) => new Response('hello ' + info.address) });
        app.addEventListener('statechange', () => console.log(app.url));
        console.log(app.url);`;
      return home.launch(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT });
    },
    /** What a visitor on the internet gets. */
    curl: async (...args) => (await internet.run('curl', ['-sS', '--noproxy', '*', '-m', '3', ...args])).output,
    /** The doctor's verdicts by check. It has no admin key, and makes do with the data folder. */
    async doctor() {
      const { stdout, code } = await home.run(process.execPath, [CLI, 'doctor'], { env });
      const lines = stdout.replace(/\n +→/g, ' →').trim().split('\n');
      const checks = lines
        .map((line) => /^(\S+) +(\S+) +(.*)/.exec(line))
        .map(([, status, name, text]) => [name, `${status} ${text}`]);
      return { code, ...Object.fromEntries(checks) };
    },
  };
}
