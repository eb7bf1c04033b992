// Real servers from the system's packages, each with a folder of its own.
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { launch, succeed } from './processes.ts';

/** For programs that print nothing once they listen. */
export async function untilListening(port, program) {
  for (let tries = 0; tries < 500 && program.child.exitCode === null; tries++) {
    const socket = connect(port, '127.0.0.1');
    const isOpen = await new Promise((resolve) =>
      socket.on('connect', () => resolve(true)).on('error', () => resolve(false)),
    );
    socket.destroy();
    if (isOpen) return program;
    await sleep(20);
  }
  throw new Error(`Nothing listens on port ${port}:\n${program.output}`);
}

export function startNginx(folder, port, httpBlock) {
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${folder}/${kind};`,
  );
  const config = `daemon off; worker_processes 1; worker_rlimit_nofile 16384; pid ${folder}/pid; error_log stderr;
    events { worker_connections 8192; } http { access_log off; ${paths.join(' ')} ${httpBlock} }`;
  chmodSync(folder, 0o755);
  writeFileSync(join(folder, 'nginx.conf'), config);
  return untilListening(port, launch('nginx', ['-e', 'stderr', '-p', folder, '-c', 'nginx.conf']));
}

/** An authoritative server for "test." with these records. */
export function nsdArguments(folder, address, records) {
  const files = ['pidfile', 'zonelistfile', 'xfrdfile'].map((name) => `${name}: ${folder}/nsd.${name}`).join('\n');
  const config = `server:\nip-address: ${address}\nusername: ""\ndatabase: ""\nrrl-ratelimit: 0\n${files}
    remote-control:\ncontrol-enable: no\nzone:\nname: test\nzonefile: ${folder}/test.zone\n`;
  writeFileSync(join(folder, 'test.zone'), `$ORIGIN test.\n$TTL 1\n@ SOA ns admin 1 1 1 1 1\n@ NS ns\n${records}\n`);
  writeFileSync(join(folder, 'nsd.conf'), config);
  return ['-d', '-c', join(folder, 'nsd.conf')];
}

/** A resolver as strict as the public ones. `zones` is its configuration of where to ask. */
export function unboundArguments(folder, address, port, zones) {
  const config = `server:
    interface: ${address}@${port}
    access-control: 0.0.0.0/0 allow
    do-ip6: no
    username: ""
    chroot: ""
    pidfile: ""
    use-syslog: no
    module-config: "iterator"
    do-not-query-localhost: no
    qname-minimisation: yes
    qname-minimisation-strict: yes
    use-caps-for-id: yes
    cache-max-ttl: 1
    cache-max-negative-ttl: 1
    infra-host-ttl: 1
    local-zone: "test." nodefault
    ${zones}\n`;
  writeFileSync(join(folder, 'unbound.conf'), config);
  return ['-d', '-v', '-c', join(folder, 'unbound.conf')];
}

/** A self-signed certificate, which is also the CA to trust. */
export async function makeCertificate(folder, names, stem = 'cert') {
  const [certFile, keyFile] = [join(folder, `${stem}.pem`), join(folder, `${stem}.key`)];
  const alternatives = names.map((name) => (/^[\d.]+$/.test(name) ? `IP:${name}` : `DNS:${name}`));
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', keyFile];
  const subject = ['-subj', `/CN=${names[0]}`, '-addext', `subjectAltName=${alternatives}`];
  await succeed('openssl', ['req', '-x509', '-days', '30', ...key, ...subject, '-out', certFile]);
  return { certFile, keyFile, ca: readFileSync(certFile, 'utf8') };
}

/** It saves nothing, so each start is an empty one. */
export async function startRedis(folder, port) {
  const redis = launch('redis-server', ['--port', `${port}`, '--bind', '127.0.0.1', '--save', '', '--dir', folder]);
  await redis.printed(/Ready to accept/);
  return Object.assign(redis, { port, url: `redis://127.0.0.1:${port}` });
}
