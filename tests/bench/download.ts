// One endless download: its speed over a long link, and what it does to small requests on its channel.
import { setTimeout as sleep } from 'node:timers/promises';
import { faultProxy } from '../helpers/fault-proxy.ts';
import { stream } from '../helpers/http.ts';
import { launchGateway } from '../helpers/processes.ts';
import { BUILDS } from './builds.ts';
import { appUrl, startTab } from './contenders.ts';
import { inRounds, load } from './load.ts';
import { SMALL } from './replies.ts';

/** Runs `measure` once the download has got going. */
async function whileDownloading(url, measure) {
  const response = await stream(`${url}/endless`);
  const progress = { bytes: 0 };
  response.on('data', (chunk) => (progress.bytes += chunk.length));
  await sleep(1000);
  const result = await measure(progress);
  if (response.destroyed) throw new Error('The download was cut.');
  response.destroy();
  return result;
}

const TRANSPORTS = ['websocket', 'long-poll'];

async function startMeasures(own, build, seconds) {
  const gateway = own(await launchGateway([], build));
  const far = await faultProxy(gateway.port, { delayMs: 25 });
  own({ stop: far.close });
  const apps = TRANSPORTS.flatMap((transport) =>
    [far, gateway].map(({ url }) => ({ transport, style: 'fetch', gateway: url })),
  );
  const urls = (await startTab(own, gateway, apps)).map((name) => appUrl(gateway, name));
  const megabitsPerSecond = async (progress) => {
    const [before, startedAt] = [progress.bytes, performance.now()];
    await sleep(seconds * 1000);
    return ((progress.bytes - before) * 8) / (performance.now() - startedAt) / 1000;
  };
  return TRANSPORTS.map((name) => {
    const [farUrl, url] = urls.splice(0, 2);
    return async () => ({
      megabits: await whileDownloading(farUrl, megabitsPerSecond),
      p99: (await whileDownloading(url, () => load({ name, url }, { bytes: SMALL, connections: 4, seconds }))).p99,
    });
  });
}

/** Resolves to `[{ transport, current, released }]`, each with `megabits` and `p99`. */
export async function measureDownloads(own, { rounds, seconds }) {
  const measures = [];
  for (const build of BUILDS) measures.push(...(await startMeasures(own, build, seconds)));
  const results = await inRounds(rounds, measures);
  return TRANSPORTS.map((transport, index) => ({
    transport,
    current: results[index],
    released: results[index + TRANSPORTS.length],
  }));
}
