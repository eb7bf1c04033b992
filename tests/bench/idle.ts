// What idle channels cost: in memory, and in the processor time of a request beside them.
import { textAt } from '../helpers/http.ts';
import { launchProbedGateway } from '../helpers/processes.ts';
import { CURRENT, RELEASED } from './builds.ts';
import { appUrl, launchScript, startTab } from './contenders.ts';
import { inRounds, load } from './load.ts';
import { SMALL } from './replies.ts';

/** A gateway without keys ignores them, but each makes the library open another channel. */
const openChannels = (gateway, count) =>
  launchScript(`import { serve } from 'browseraccess';
    let opened = 0;
    await Promise.all(Array.from({ length: 50 }, async () => {
      while (opened < ${count}) await serve({ gateway: '${gateway.url}', key: 'idle' + opened++, transport: 'websocket', fetch() {} });
    }));
    console.log('open');`);

/** As long as a heartbeat, so that each run pays for a ping to every channel. */
const SECONDS = 10;

async function startWithIdle(own, count, build) {
  const gateway = own(await launchProbedGateway(['--max-channels-per-address', '20000'], build));
  const [name] = await startTab(own, gateway, [{ transport: 'websocket', style: 'classic' }]);
  const metric = async (pattern) => Number(pattern.exec(await textAt(`${gateway.url}/_ba/metrics`))[1]);
  const before = await gateway.memory();
  await own(openChannels(gateway, count)).printed(/open/);
  const after = await gateway.memory();
  return {
    residentEach: (after.resident - before.resident) / count,
    async measure() {
      const cpuSeconds = () => metric(/^process_cpu_seconds_total (\S+)/m);
      const start = await cpuSeconds();
      const { requests } = await load(
        { name: 'tab', url: appUrl(gateway, name) },
        { bytes: SMALL, connections: 64, seconds: SECONDS },
      );
      if ((await metric(/transport="websocket"\} (\d+)/)) !== count + 1) throw new Error('Idle channels were lost.');
      return { microseconds: (((await cpuSeconds()) - start) * 1e6) / requests };
    },
  };
}

export async function measureIdle(own, { rounds }) {
  const gateways = [
    await startWithIdle(own, 1000, CURRENT),
    await startWithIdle(own, 10_000, CURRENT),
    await startWithIdle(own, 10_000, RELEASED),
  ];
  const costs = await inRounds(
    rounds,
    gateways.map(({ measure }) => measure),
  );
  const [few, many, released] = gateways.map(({ residentEach }, index) => ({ residentEach, ...costs[index] }));
  return { few, many, released };
}
