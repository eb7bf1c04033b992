// One endless download: its speed over a long link, and what it does to small requests on its channel.
import { setTimeout as sleep } from 'node:timers/promises';
import { faultProxy } from '../helpers/fault-proxy.ts';
import { stream } from '../helpers/http.ts';
import { launchGateway } from '../helpers/processes.ts';
import { appUrl, startTab } from './contenders.ts';
import { load, median } from './load.ts';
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

export async function measureDownloads(own, { rounds, seconds }) {
  const gateway = own(await launchGateway());
  const far = await faultProxy(gateway.port, { delayMs: 25 });
  own({ stop: far.close });
  const results = {};
  const transports = ['websocket', 'long-poll'];
  const apps = transports.flatMap((transport) =>
    [far, gateway].map(({ url }) => ({ transport, style: 'fetch', gateway: url })),
  );
  const urls = (await startTab(own, gateway, apps)).map((name) => appUrl(gateway, name));
  for (const transport of transports) {
    const [farUrl, url] = urls.splice(0, 2);
    const [speeds, delays] = [[], []];
    const megabitsPerSecond = async (progress) => {
      const [before, startedAt] = [progress.bytes, performance.now()];
      await sleep(seconds * 1000);
      return ((progress.bytes - before) * 8) / (performance.now() - startedAt) / 1000;
    };
    for (let round = 0; round < rounds; round++) {
      speeds.push(await whileDownloading(farUrl, megabitsPerSecond));
      delays.push(
        (await whileDownloading(url, () => load({ name: transport, url }, { bytes: SMALL, connections: 4, seconds })))
          .p99,
      );
    }
    results[transport] = { megabits: median(speeds), p99: median(delays) };
  }
  return results;
}
