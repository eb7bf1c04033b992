// node crowds.ts [PATTERN]. It runs itself again in a network namespace, where ports and socket buffers are its own.
import { spawnSync } from 'node:child_process';
import { soakCrowd } from './crowd.ts';
import { CROWDS } from './crowd-kinds.ts';
import { inMiB, MiB, report } from './report.ts';

const MAX_RESIDENT_BYTES = 400 * MiB;
const MAX_LOG_LINES = 10;

/** On loopback the kernel would take megabytes for each slow visitor, and so hide what the gateway holds. */
const NETWORK = `ip link set lo up mtu 1500
  echo 4096 16384 65536 > /proc/sys/net/ipv4/tcp_wmem; echo 4096 65536 65536 > /proc/sys/net/ipv4/tcp_rmem
  echo 10000 65000 > /proc/sys/net/ipv4/ip_local_port_range; IN_NAMESPACE=1 exec "$@"`;

if (!process.env.IN_NAMESPACE) {
  process.exit(
    spawnSync('unshare', ['--net', 'sh', '-ec', NETWORK, 'sh', ...process.argv], { stdio: 'inherit' }).status ?? 1,
  );
}

const wanted = new RegExp(process.argv[2] ?? '');
for (const [kind, versions] of Object.entries(CROWDS)) {
  for (const version of Object.keys(versions).sort()) {
    for (const [addresses, times] of [
      [1, 1],
      [400, 1],
      [400, 10],
    ]) {
      const title = `${kind}, HTTP/${version}, ${addresses === 1 ? 'one address' : 'many addresses'}${times > 1 ? ', tenfold' : ''}`;
      if (!wanted.test(title)) continue;
      const { size, whole, peakBytes, asked, unanswered, slowestMs, logLines } = await soakCrowd({
        kind,
        version,
        addresses,
        times,
      });
      const mustComplete = kind === 'slow downloads' && times === 1;
      const figures = [
        `${size} connections${kind === 'slow downloads' ? `, ${whole} complete` : ''}`,
        `resident ${inMiB(peakBytes)}`,
        `bystander ${asked - unanswered.length} of ${asked}, within ${Math.round(slowestMs)} ms ${[...new Set(unanswered)]}`.trim(),
        `${logLines} warnings`,
      ];
      const isBounded = peakBytes < MAX_RESIDENT_BYTES && logLines <= MAX_LOG_LINES;
      report(
        isBounded && unanswered.length === 0 && (!mustComplete || whole === size),
        `${title}: ${figures.join('; ')}`,
      );
    }
  }
}
