// npm run bench -- [--rounds N] [--seconds N] [--chart FILE] [PART …]. It prints Markdown, and fails on any error.
import { readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { ROOT } from '../helpers/processes.ts';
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
      shapes[0].p50.toFixed(2),
    ]);
    table(['Requests/s', ...heads, 'median ms, 1 conn.'], rows);
    const bars = (column, factor) =>
      Object.entries(results).map(([name, shapes]) => [name, shapes[column].rate * factor]);
    const panels = [
      { title: 'Small replies, requests/s', bars: bars(1, 1) },
      { title: '128 KiB replies, MB/s', bars: bars(6, SHAPES[6].bytes / 1e6) },
    ];
    writeFileSync(values.chart, drawChart(panels));

    const ratio = (name, other, column) => results[name][column].rate / results[other][column].rate;
    const [classic, fetch, polling] = ['tab, websocket, classic', 'tab, websocket, fetch', 'tab, long-poll, classic'];
    const holdsUp = Math.min(
      ...Object.entries(results)
        .filter(([name]) => name.startsWith('tab'))
        .map(([, shapes]) => shapes[2].rate / shapes[1].rate),
    );
    return [
      atLeast('Small replies, WebSocket, classic handler', ratio(classic, 'nginx', 1), '× nginx', 1),
      atLeast('Small replies, WebSocket, fetch handler', ratio(fetch, 'nginx', 1), '× nginx', 0.8),
      atLeast('Small replies, long-poll, classic handler', ratio(polling, 'nginx', 1), '× nginx', 0.4),
      atLeast('The same', ratio(polling, 'pipenet', 1), '× pipenet', 5),
      atLeast('Small replies, `expose`', ratio('expose', 'pipenet', 1), '× pipenet', 3),
      atMost(
        'Median latency at one connection, WebSocket, classic handler',
        results[classic][0].p50 / results.nginx[0].p50,
        '× nginx',
        3,
      ),
      atLeast('128 KiB replies, WebSocket, classic handler', ratio(classic, 'nginx', 6), '× nginx', 0.35),
      atLeast('1,000 connections, the worst of the four tabs', holdsUp, '× its rate at 64', 0.8),
    ];
  },
  async download(own) {
    return Object.entries(await measureDownloads(own, options)).flatMap(([transport, { megabits, p99 }]) => [
      atLeast(`One download with a 50 ms round trip, ${transport}`, megabits, 'Mbit/s', 100),
      atMost(`Small requests beside a download, 99th percentile, ${transport}`, p99, 'ms', 50),
    ]);
  },
  async idle(own) {
    const { residentEach, costWithFew, costWithMany } = await measureIdle(own, options);
    return [
      atMost('10,000 idle channels, resident memory', residentEach / 1024, 'KiB each', 40),
      atMost(
        "The gateway's CPU time for a request beside them",
        costWithMany / costWithFew,
        '× that beside 1,000',
        1.2,
      ),
    ];
  },
  async cluster(own) {
    const { direct, hop } = await measureCluster(own, options);
    const rows = [direct, hop].map(({ name, small, latency, large }) => [
      name,
      whole(small),
      latency.toFixed(2),
      whole(large),
    ]);
    table(['Visitor at', 'small replies/s', 'median ms, 1 conn.', '128 KiB replies/s'], rows);
    return [];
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
    const { gateway, nsd } = await measureDns(own, options);
    return [atLeast(`DNS, ${whole(gateway)} queries/s`, gateway / nsd, '× nsd', 0.3)];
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

const rows = [];
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  if (!PARTS[name]) throw new Error(`The parts are ${Object.keys(PARTS).join(', ')}.`);
  rows.push(...(await withPrograms(PARTS[name])));
}
table(['Measure', 'Result', 'Target', ''], rows);
