import { visit } from '../helpers/http.ts';
import { succeed } from '../helpers/processes.ts';

export const median = (values) => values.toSorted((one, other) => one - other)[values.length >> 1];

/** Loads a contender's reply of `bytes` with wrk. A wrong reply or any error throws. */
export async function load(contender, { bytes, connections, seconds }) {
  const { name, url = await contender.freshUrl() } = contender;
  const sample = await visit(`${url}/${bytes}`);
  if (sample.text !== 'x'.repeat(bytes)) throw new Error(`${name} gave a wrong reply: ${sample.text.slice(0, 100)}`);
  return runWrk(name, `${url}/${bytes}`, { connections, seconds });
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
