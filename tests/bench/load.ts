import { textAt } from '../helpers/http.ts';
import { succeed } from '../helpers/processes.ts';

/** A browser has many streams on one connection. */
const STREAMS_EACH = 8;

const median = (values) => values.toSorted((one, other) => one - other)[values.length >> 1];

/** Runs each of `measures` in turn, round after round. Resolves to the medians of the figures that each resolved to. */
export async function inRounds(rounds, measures) {
  const runs = measures.map(() => []);
  for (let round = 0; round < rounds; round++) {
    // Every other round goes backwards, so that the order favours no measure.
    const turns = [...measures.entries()];
    for (const [index, measure] of round % 2 ? turns.toReversed() : turns) runs[index].push(await measure());
  }
  return runs.map((results) =>
    Object.fromEntries(Object.keys(results[0]).map((key) => [key, median(results.map((result) => result[key]))])),
  );
}

/** Loads a contender's reply of `bytes`, over HTTP/2 if its URL is https. A wrong reply or any error throws. */
export async function load(contender, { bytes, ...shape }) {
  const { name, url = await contender.freshUrl() } = contender;
  const [target, isSecure] = [`${url}/${bytes}`, url.startsWith('https')];
  const sample = await textAt(target, { rejectUnauthorized: false });
  if (sample !== 'x'.repeat(bytes)) throw new Error(`${name} gave a wrong reply: ${sample.slice(0, 100)}`);
  return (isSecure ? runH2load : runWrk)(name, target, shape);
}

export async function runWrk(name, url, { connections, seconds, postBytes = 0 }) {
  const { host, port, pathname } = new URL(url);
  const shape = ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '30s', '-H', `Host: ${host}`];
  const script = ['-s', `${import.meta.dirname}/wrk.lua`];
  const output = await succeed('wrk', [...shape, ...script, `http://127.0.0.1:${port}${pathname}`, `${postBytes}`]);
  const { requests, microseconds, errors, p50, p99 } = JSON.parse(output.trim().split('\n').at(-1));
  if (errors > 0 || requests === 0) throw new Error(`${name} had ${errors} errors in ${requests} requests:\n${output}`);
  return { requests, rate: requests / (microseconds / 1e6), p50: p50 / 1000, p99: p99 / 1000 };
}

/**
 * `connections` counts requests at once, as it does for wrk. h2load is given a count that grows until it fills the time,
 * since with a duration it never stops a client that was still connecting.
 */
async function runH2load(name, url, { connections, seconds }, requests = Math.max(connections, 256)) {
  const streams = Math.min(connections, STREAMS_EACH);
  const shape = ['-c', `${Math.ceil(connections / streams)}`, '-m', `${streams}`, '-n', `${requests}`, '-N', '30'];
  const output = await succeed('h2load', [...shape, '--connect-to', `127.0.0.1:${new URL(url).port}`, url]);
  const isRight = output.includes(` ${requests} succeeded, 0 failed`) && output.includes('protocol: h2\n');
  if (!isRight) throw new Error(`${name} had errors:\n${output}`);
  const rate = Number(/finished in \S+ (\S+) req\/s/.exec(output)[1]);
  const wanted = Math.round(rate * seconds);
  return requests >= wanted * 0.7 ? { requests, rate } : runH2load(name, url, { connections, seconds }, wanted);
}
