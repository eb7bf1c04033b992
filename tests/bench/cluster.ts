// The cost of the extra hop: the same tab, visited at its own node and at another.
import { freePort, launchGateway } from '../helpers/processes.ts';
import { startRedis } from '../helpers/servers.ts';
import { BUILDS } from './builds.ts';
import { appUrl, startTab } from './contenders.ts';
import { inRounds, load } from './load.ts';
import { SMALL } from './replies.ts';

async function startWays(own, build) {
  const flags = ['--redis-url', own(await startRedis(own.folder(), await freePort())).url];
  const [home, other] = [own(await launchGateway(flags, build)), own(await launchGateway(flags, build))];
  const [name] = await startTab(own, home, [{ transport: 'websocket', style: 'classic' }]);
  return [
    { name: `the tab's node${build.suffix}`, url: appUrl(home, name) },
    { name: `another node${build.suffix}`, url: appUrl(other, name) },
  ];
}

/** Resolves to `{ way: { small, latency, large } }`. */
export async function measureCluster(own, { rounds, seconds }) {
  const ways = [];
  for (const build of BUILDS) ways.push(...(await startWays(own, build)));
  for (const way of ways) await load(way, { bytes: SMALL, connections: 64, seconds });
  const measures = ways.map((way) => async () => {
    const run = (bytes, connections) => load(way, { bytes, connections, seconds });
    return {
      small: (await run(SMALL, 64)).rate,
      latency: (await run(SMALL, 1)).p50,
      large: (await run(128 * 1024, 64)).rate,
    };
  });
  return Object.fromEntries((await inRounds(rounds, measures)).map((result, index) => [ways[index].name, result]));
}
