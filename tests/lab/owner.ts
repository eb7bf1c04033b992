// An owner who does exactly what the doctor's next step says, and knows only what the routers' status pages show.
import { expect } from 'vitest';

const STATUS_PAGES = { 'YOUR-PUBLIC-ADDRESS': '11.0.0.2', 'INNER-ROUTER-WAN-ADDRESS': '10.0.0.2' };
const MAX_STEPS = 3;

export const HIGH_PORTS = 'deny 0-1023 0.0.0.0/0 0-65535';
export const BLOCK_53 = `nft 'add table inet provider; add chain inet provider in { type filter hook prerouting priority -200; }
  add rule inet provider in iifname wan th dport 53 drop'`;
export const DEFAULT_DENY = `nft 'add table inet host
  add chain inet host in { type filter hook input priority 0; policy drop; }
  add rule inet host in ct state established,related accept; add rule inet host in iifname lo accept'`;

export function forward(router, line) {
  const [, protocol, port, to] = /^(TCP|UDP) (\d+) to ([\d.]+:\d+)$/.exec(line);
  return router.sh(`nft add rule inet lab inward iifname wan ${protocol.toLowerCase()} dport ${port} dnat ip to ${to}`);
}

function blocksIn(step) {
  const filled = step.replace(/[A-Z]+(?:-[A-Z]+)+/g, (name) => STATUS_PAGES[name] ?? name);
  const found = [...filled.matchAll(/^ {2}(\S.*):\n((?: {4}.*\n?)+)/gm)];
  return found.map(([, label, lines]) => [label, lines.trim().split(/\n +/)]);
}

/** Resolves to the steps that it took, the last verdicts, the gateway, and what the log said before the first step. */
export async function followDoctor(lab, env) {
  let gateway = await lab.startGateway(env);
  const [first, steps] = [gateway, []];
  let firstLog = '';
  const actions = {
    'Forward on the router': (line) => forward(lab.router, line),
    'Forward on the outer router': (line) => forward(lab.outer, line),
    'With ufw': (line) =>
      lab.home.sh(line.replace(/^sudo ufw allow (\d+)\/(tcp|udp)$/, 'nft add rule inet host in $2 dport $1 accept')),
  };
  for (;;) {
    await gateway.printed(/Apps /);
    let verdicts;
    await expect
      .poll(async () => (verdicts = await lab.doctor()).code === 1 || !verdicts.certificate.startsWith('unknown'))
      .toBe(true);
    if (verdicts.code === 0 || steps.length === MAX_STEPS) return { steps, verdicts, gateway, firstLog };
    if (steps.push(verdicts.step) === 1) firstLog = first.output;
    for (const [label, lines] of blocksIn(verdicts.step)) {
      for (const line of lines) await actions[label]?.(line);
      if (label === 'At your registrar') await lab.setRecords(lines.join('\n'));
      if (!label.startsWith('In .env')) continue;
      Object.assign(env, Object.fromEntries(lines.map((line) => line.split('='))));
      await gateway.stop();
      gateway = await lab.startGateway(env);
    }
  }
}

/** The serial number of the certificate that a visitor gets for a name. */
export async function servedSerial(lab, name, port = 443) {
  const { stdout } = await lab.internet.run('sh', [
    '-c',
    `echo | openssl s_client -connect ${name}:${port} 2>&1 | openssl x509 -noout -serial`,
  ]);
  return stdout.trim();
}

/** Starts a Redis in the home, and resolves to the setting that joins it. */
export async function startCluster(lab) {
  await lab.home.launch('redis-server', ['--save', '', '--dir', lab.folder]).printed(/Ready to accept/);
  return { BA_REDIS_URL: 'redis://127.0.0.1' };
}

/** A node that the router forwards nothing to. */
export const HIDDEN_NODE = {
  BA_PORT_MAPPING: 'off',
  BA_PUBLIC_ADDRESS: '11.0.0.2',
  BA_PORT: '9080',
  BA_HTTPS_PORT: '9443',
  BA_DNS_PORT: 'off',
};
