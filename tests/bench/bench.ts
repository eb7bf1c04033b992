// npm run bench -- [--rounds N] [--seconds N] [--chart FILE] [PART …]. It prints Markdown, and fails on any error.
import { readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { ROOT } from '../helpers/processes.ts';
import buildReleases from '../release/build-releases.ts';
import { RELEASED } from './builds.ts';
import { drawChart } from './chart.ts';
import { measureCluster } from './cluster.ts';
import { withPrograms } from './contenders.ts';
import { measureDns } from './dns.ts';
import { measureDownloads } from './download.ts';
import { measureIdle } from './idle.ts';
import { measureKept } from './kept.ts';
import { measureReplies, SHAPES, SMALL } from './replies.ts';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '3' },
    seconds: { type: 'string', default: '2' },
    chart: { type: 'string', default: `${ROOT}/docs/performance.svg` },
  },
});
const options = { rounds: Number(values.rounds), seconds: Number(values.seconds) };

const whole = (number) => Math.round(number).toLocaleString('en');
const table = (head, rows) =>
  console.log(`${[head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')}\n`);
const row = (measure, value, unit, target, isMet) => [
  measure,
  `${value >= 100 ? whole(value) : value.toPrecision(3)} ${unit}`,
  target,
  isMet ? 'met' : '**missed**',
];
const atLeast = (measure, value, unit, bound) => row(measure, value, unit, `at least ${bound}`, value >= bound);
const atMost = (measure, value, unit, bound) => row(measure, value, unit, `at most ${bound}`, value <= bound);

const RELEASE = `× ${RELEASED.version}`;
const noSlower = (measure, speed, releasedSpeed) => atLeast(measure, speed / releasedSpeed, RELEASE, 0.95);
const isReleased = (name) => name.endsWith(RELEASED.suffix);

/** Each resolves to its rows of the table of targets. */
const PARTS = {
  async replies(own) {
    const results = await measureReplies(own, options);
    const heads = SHAPES.map(({ bytes, connections }) =>
      bytes === SMALL ? `small, ${whole(connections)} conn.` : `${bytes / 1024} KiB`,
    );
    const rows = Object.entries(results).map(([name, shapes]) => [
      name,
      ...shapes.map(({ rate }) => whole(rate)),
      shapes[0].p50?.toFixed(2) ?? '',
    ]);
    table(['Requests/s', ...heads, 'median ms, 1 conn.'], rows);
    const bars = (column, factor) =>
      Object.entries(results).flatMap(([name, shapes]) =>
        isReleased(name) ? [] : [[name, shapes[column].rate * factor]],
      );
    const panels = [
      { title: 'Small replies, requests/s', bars: bars(1, 1) },
      { title: '128 KiB replies, MB/s', bars: bars(6, SHAPES[6].bytes / 1e6) },
    ];
    writeFileSync(values.chart, drawChart(panels));

    const ratio = (name, other, column) => results[name][column].rate / results[other][column].rate;
    const gain = (name, column) => ratio(name, name + RELEASED.suffix, column);
    const [classic, polling] = ['tab, websocket, classic', 'tab, long-poll, classic'];
    const [small, crowded, large] = [1, 2, 6];
    const [worst] = Object.keys(results)
      .filter((name) => results[name + RELEASED.suffix])
      .flatMap((name) => heads.map((head, column) => ({ measure: `${name}, ${head}`, value: gain(name, column) })))
      .sort((one, other) => one.value - other.value);
    const tabs = Object.keys(results).filter((name) => name.startsWith('tab') && !isReleased(name));
    const holdsUp = Math.min(...tabs.map((name) => results[name][crowded].rate / results[name][small].rate));
    return [
      atLeast('`expose`, small', ratio('expose', 'ssh -R', small), '× ssh -R', 0.45),
      atLeast('`expose`, 128 KiB', ratio('expose', 'ssh -R', large), '× ssh -R', 0.65),
      atLeast('`expose`, small', ratio('expose', 'pipenet', small), '× pipenet', 3),
      atLeast(
        'Fetch handler with the globals',
        ratio('tab, websocket, fetch, globals', classic, small),
        '× classic',
        0.85,
      ),
      atLeast('Classic handler, small', gain(classic, small), RELEASE, 1.2),
      atLeast('Classic handler, 128 KiB', gain(classic, large), RELEASE, 1.2),
      atLeast('HTTP/2 over TLS, small', ratio(`${classic}, HTTP/2`, 'nginx, HTTP/2', small), '× nginx', 0.55),
      atLeast('Long-poll, small', gain(polling, small), RELEASE, 1.2),
      atLeast('1,000 connections, the worst of the tabs', holdsUp, '× its rate at 64', 0.8),
      noSlower(`The least gain: ${worst.measure}`, worst.value, 1),
    ];
  },
  async download(own) {
    return (await measureDownloads(own, options)).flatMap(({ transport, current, released }) => [
      atLeast(`One download with a 50 ms round trip, ${transport}`, current.megabits, 'Mbit/s', 100),
      noSlower('The same', current.megabits, released.megabits),
      atMost(`Small requests beside a download, 99th percentile, ${transport}`, current.p99, 'ms', 50),
      noSlower('The same, as a speed', 1 / current.p99, 1 / released.p99),
    ]);
  },
  async idle(own) {
    const { few, many, released } = await measureIdle(own, options);
    const measure = "The gateway's CPU time for a request beside them";
    return [
      atMost('10,000 idle channels, resident memory', many.residentEach / 1024, 'KiB each', 40),
      atMost(measure, many.microseconds / few.microseconds, '× that beside 1,000', 1.2),
      noSlower('The same, as a speed', 1 / many.microseconds, 1 / released.microseconds),
    ];
  },
  async cluster(own) {
    const results = await measureCluster(own, options);
    const rows = Object.entries(results).map(([name, { small, latency, large }]) => [
      name,
      whole(small),
      latency.toFixed(2),
      whole(large),
    ]);
    table(['Visitor at', 'small replies/s', 'median ms, 1 conn.', '128 KiB replies/s'], rows);
    const [current, released] = [results['another node'], results[`another node${RELEASED.suffix}`]];
    return [
      noSlower('By another node, small', current.small, released.small),
      noSlower('By another node, 1 conn.', 1 / current.latency, 1 / released.latency),
      noSlower('By another node, 128 KiB', current.large, released.large),
    ];
  },
  async kept(own) {
    const { rate, owed, startSeconds, inboxSeconds } = await measureKept(own);
    return [
      atLeast('Keeping 1 KiB requests from 64 senders', rate, 'a second', 500),
      atMost(`Start-up with ${whole(owed)} kept`, startSeconds, 's', 2),
      atMost("The Inbox's first page with them", inboxSeconds, 's', 2),
    ];
  },
  async dns(own) {
    const { nsd, current, released } = await measureDns(own, options);
    return [
      atLeast(`DNS, ${whole(current)} queries/s`, current / nsd, '× nsd', 0.3),
      noSlower('The same', current, released),
    ];
  },
  size() {
    const kB = (bytes) => gzipSync(bytes, { level: 9 }).length / 1000;
    const stdin = { contents: "export { serve } from 'browseraccess'", resolveDir: ROOT };
    const [{ contents }] = buildSync({ stdin, bundle: true, minify: true, format: 'esm', write: false }).outputFiles;
    return [
      atMost('`serve` alone in a bundle, gzipped', kB(contents), 'kB', 25),
      atMost('`/browseraccess.mjs`, gzipped', kB(readFileSync(`${ROOT}/dist/public/browseraccess.mjs`)), 'kB', 25),
    ];
  },
};

await buildReleases();
const rows = [];
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  if (!PARTS[name]) throw new Error(`The parts are ${Object.keys(PARTS).join(', ')}.`);
  rows.push(...(await withPrograms(PARTS[name])));
}
table(['Measure', 'Result', 'Target', ''], rows);
