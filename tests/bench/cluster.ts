// The cost of the extra hop: the same tab, visited at its own node and at another.
import { freePort, launchGateway } from '../helpers/processes.ts';
import { startRedis } from '../helpers/servers.ts';
import { appUrl, startTab } from './contenders.ts';
import { load, median } from './load.ts';
import { SMALL } from './replies.ts';

export async function measureCluster(own, { rounds, seconds }) {
  const flags = ['--redis-url', own(await startRedis(own.folder(), await freePort())).url];
  const [home, other] = [own(await launchGateway(flags)), own(await launchGateway(flags))];
  const [name] = await startTab(own, home, [{ transport: 'websocket', style: 'classic' }]);
  const ways = [
    { name: "the tab's node", url: appUrl(home, name), runs: [] },
    { name: 'another node', url: appUrl(other, name), runs: [] },
  ];
  for (const way of ways) await load(way, { bytes: SMALL, connections: 64, seconds: 2 });
  for (let round = 0; round < rounds; round++) {
    for (const way of ways) {
      const run = (bytes, connections) => load(way, { bytes, connections, seconds });
      way.runs.push({
        small: (await run(SMALL, 64)).rate,
        latency: (await run(SMALL, 1)).p50,
        large: (await run(128 * 1024, 64)).rate,
      });
    }
  }
  const [direct, hop] = ways.map(({ name, runs }) => ({
    name,
    ...Object.fromEntries(['small', 'latency', 'large'].map((key) => [key, median(runs.map((run) => run[key]))])),
  }));
  return { direct, hop };
}
