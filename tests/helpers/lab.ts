// A home, a router and an internet, as network namespaces with no link to this machine's own. It needs root.
//
//   home ─────────────── router ─────────────── internet
//   192.168.50.2     .1          11.0.0.2       11.0.0.1 (name server, pebble), 11.0.0.3 (resolver), 11.0.0.4 (DNS providers)
//
// A second router can stand before the internet, or the home can be on it with none.

import { randomUUID } from 'node:crypto';
import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFailed, onTestFinished } from 'vitest';
import { chromiumCommand, launchBrowser } from './browser.ts';
import { CLI, launch, ROOT, run, succeed } from './processes.ts';
import { makeCertificate, nsdArguments, unboundArguments } from './servers.ts';
import { ADMIN_KEY, temporaryFolder } from './setup.ts';

export const ACME_DIRECTORY = 'https://11.0.0.1:14000/dir';
export const PROVIDER_TOKEN = 'the-token-of-the-dns-provider';
export const AT_CLOUDFLARE = 'home NS ns.home\nns.home A 11.0.0.4';
export const DELEGATION = 'apps.home NS ns.apps.home\nns.apps.home A 11.0.0.2';

/** The records that an sslip.io would answer with, for the lab's addresses. */
export const AUTO_DOMAINS = ['11.0.0.2', '11.0.0.7', '192.168.50.2']
  .map((address) => [`${address.replaceAll('.', '-')}.auto`, address])
  .map(([name, address]) => `${name} A ${address}\n*.${name} A ${address}\n_acme-challenge.${name} NS ${name}`)
  .join('\n');

/** What compose.yaml sets where .env does not. */
const COMPOSE_DEFAULTS = Object.fromEntries(
  ['docker/base.yaml', 'compose.yaml'].flatMap((file) =>
    [...readFileSync(`${ROOT}/${file}`, 'utf8').matchAll(/\$\{(BA_\w+):-([^}]+)\}/g)].map((found) => found.slice(1)),
  ),
);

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

const up = (link, ...addresses) =>
  `${addresses.map((address) => `ip addr add ${address}/24 dev ${link};`).join('')} ip link set ${link} up; ip link set lo up;`;

/** Makes `place` a router with NAT between its links `lan` and `wan`. */
async function wireRouter(place, folder, lanAddress, wanAddress) {
  await place.sh(`${up('lan', lanAddress)} ${up('wan', wanAddress)}
    echo 1 > /proc/sys/net/ipv4/ip_forward; nft -f ${folder}/nat.nft`);
}

async function readMappings(router) {
  const rules = await router.sh('nft -n list chain inet lab prerouting_miniupnpd');
  const found = [...rules.matchAll(/(0x6|0x11) th dport (\d+) dnat ip to (\S+)/g)];
  return found.map(([, protocol, port, to]) => `${protocol === '0x6' ? 'tcp' : 'udp'} ${port} ${to}`).sort();
}

const cable = (place, link, other, otherLink) =>
  place.sh(`ip link add name ${link} type veth peer name ${otherLink} netns ${other.name}`);

/**
 * `homePid` makes that process's network the home, which is how a container gets there.
 * `wan` is 'public', 'direct' for no router, or the first three numbers of a network between the router and an outer one.
 */
export async function createLab({ homePid, wan = 'public' } = {}) {
  const [id, folder] = [`ba-${randomUUID().slice(0, 8)}`, temporaryFolder()];
  chmodSync(folder, 0o755);
  writeFileSync(join(folder, 'nat.nft'), NAT_RULES);
  const home = await createPlace(`${id}-home`, homePid);
  const internet = await createPlace(`${id}-internet`);
  const router = wan === 'direct' ? undefined : await createPlace(`${id}-router`);
  const outer = /^\d/.test(wan) ? await createPlace(`${id}-outer`) : undefined;
  if (router) {
    await cable(router, 'lan', home, 'eth0');
    await (outer ? cable(router, 'wan', outer, 'lan') : cable(router, 'wan', internet, 'eth0'));
    await wireRouter(router, folder, '192.168.50.1', outer ? `${wan}.2` : '11.0.0.2');
    await home.sh(`${up('eth0', '192.168.50.2')} ip route add default via 192.168.50.1`);
  } else {
    await cable(home, id, internet, 'eth0');
    await home.sh(up(id, '11.0.0.2'));
  }
  if (outer) {
    await cable(outer, 'wan', internet, 'eth0');
    await wireRouter(outer, folder, `${wan}.1`, '11.0.0.2');
    await router.sh(`ip route add default via ${wan}.1`);
  }
  await internet.sh(up('eth0', '11.0.0.1', '11.0.0.3', '11.0.0.4'));
  // The kernel takes up to a second to mark a new link as running.
  const places = [home, router, outer, internet].filter(Boolean);
  const links = async () => (await Promise.all(places.map((place) => place.sh('ip link show type veth')))).join('');
  await expect.poll(links, { interval: 100 }).not.toContain('DOWN');
  let nameServer;

  const env = {
    BA_DATA_DIR: join(folder, 'data'),
    NODE_EXTRA_CA_CERTS: (
      await makeCertificate(folder, ['11.0.0.1', 'www.duckdns.org', 'api.cloudflare.com'], 'pebble')
    ).certFile,
  };
  const write = (name, text) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };

  return {
    folder,
    home,
    router,
    outer,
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
      // For NAT-PMP and PCP, miniupnpd renews a rule by deleting and adding it, so one reading can miss it.
      let [previous, latest] = [undefined, await readMappings(router)];
      while (previous?.join() !== latest.join()) [previous, latest] = [latest, await readMappings(router)];
      return latest;
    },
    /** A name server for "test." with these records, and a resolver that starts from it. */
    async startDns(records) {
      await this.setRecords(records);
      const stubs = Object.entries({ test: 1, 'duckdns.org': 4, 'cloudflare.com': 4 })
        .map(([zone, host]) => `stub-zone:\nname: "${zone}"\nstub-addr: 11.0.0.${host}`)
        .join('\n');
      await internet.launch('unbound', unboundArguments(folder, '11.0.0.3', 53, stubs)).printed(/start of service/);
    },
    async setRecords(records) {
      await nameServer?.stop();
      nameServer = internet.launch('nsd', nsdArguments(folder, '11.0.0.1', `ns A 11.0.0.1\n${records}`));
      await nameServer.printed(/nsd started/);
    },
    /** Resolves to pebble, whose `root` is the file of the certificate that signs what it issues. */
    async startAuthority(options = {}) {
      const tls = { certificate: join(folder, 'pebble.pem'), privateKey: join(folder, 'pebble.key') };
      const config = {
        pebble: {
          listenAddress: '11.0.0.1:14000',
          managementListenAddress: '11.0.0.1:15000',
          httpPort: 80,
          tlsPort: 443,
          ...tls,
          ...options,
        },
      };
      const args = ['-config', write('pebble.json', JSON.stringify(config)), '-dnsserver', '11.0.0.3:53'];
      const pebble = internet.launch('pebble', args, {
        env: { PEBBLE_VA_NOSLEEP: '1', PEBBLE_WFE_NONCEREJECT: '0', PEBBLE_AUTHZREUSE: '0' },
      });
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
    /** Stand-ins for DuckDNS and Cloudflare, which has the zone home.test. `options` are those of providers/main.ts. */
    async startProviders(options = {}) {
      const args = [`${ROOT}/tests/lab/providers/main.ts`, folder, JSON.stringify(options)];
      const providers = internet.launch(process.execPath, args);
      onTestFinished(() => providers.stop());
      await providers.printed(/nsd started/);
      return providers;
    },
    /** The gateway in the home, set as compose.yaml sets it, but quicker to notice changes. */
    async startGateway(settings = {}) {
      const quick = {
        BA_ROUTER_CHECK_INTERVAL: '0.3',
        BA_AUTO_DOMAIN_SUFFIX: 'auto.test',
        BA_ACME_DIRECTORY: ACME_DIRECTORY,
      };
      const gateway = home.launch(process.execPath, [CLI], {
        env: { ...env, ...COMPOSE_DEFAULTS, ...quick, BA_ADMIN_KEY: ADMIN_KEY, ...settings },
      });
      onTestFailed(() => console.error(gateway.output));
      await gateway.printed(/running at/);
      return gateway;
    },
    /** Serves an app from the home, by the gateway's LAN address. It prints its URL whenever that changes. */
    startTab({ name = 'app', key = ADMIN_KEY } = {}) {
      const script = `import { serve } from 'browseraccess';
        const app = await serve({ gateway: 'http://${wan === 'direct' ? '11.0.0.2' : '192.168.50.2'}:8080', key: '${key}', name: '${name}',
          fetch: (_request, info) => new Response('hello ' + info.address) });
        app.addEventListener('statechange', () => console.log(app.url));
        console.log(app.url);`;
      return home.launch(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT });
    },
    /** Chromium in the home. */
    async launchBrowser() {
      const executablePath = join(folder, 'chromium');
      const script = `#!/bin/sh\nexec ip netns exec ${home.name} ${(await chromiumCommand()).executablePath} "$@"\n`;
      writeFileSync(executablePath, script, { mode: 0o755 });
      return launchBrowser('chromium', { executablePath, pipe: true });
    },
    /** A command on the gateway's store. */
    cli: (args, more) => home.run(process.execPath, [CLI, ...args], { env: { ...env, ...more } }),
    /** What a visitor on the internet gets. */
    curl: async (...args) => (await internet.run('curl', ['-sS', '--noproxy', '*', '-m', '3', ...args])).output,
    /** The doctor's verdicts by check, and its `step`. It has no admin key, and makes do with the data folder. */
    async doctor() {
      const { stdout, code } = await home.run(process.execPath, [CLI, 'doctor'], { env });
      const [table, step] = stdout.split('\n\n').reverse();
      const lines = table.replace(/\n +/g, ' ').trim().split('\n');
      const checks = lines
        .map((line) => /^(\S+) +(\S+) +(.*)/.exec(line))
        .map(([, status, name, text]) => [name, `${status} ${text}`]);
      return { code, step, ...Object.fromEntries(checks) };
    },
  };
}
