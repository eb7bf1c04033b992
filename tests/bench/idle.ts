// What idle channels cost: in memory, and in the processor time of a request beside them.
import { textAt } from '../helpers/http.ts';
import { launchProbedGateway } from '../helpers/processes.ts';
import { appUrl, launchScript, startTab } from './contenders.ts';
import { load, median } from './load.ts';
import { SMALL } from './replies.ts';

/** A gateway without keys ignores them, but each makes the library open another channel. */
const openChannels = (gateway, count) =>
  launchScript(`import { serve } from 'browseraccess';
    let opened = 0;
    await Promise.all(Array.from({ length: 50 }, async () => {
      while (opened < ${count}) await serve({ gateway: '${gateway.url}', key: 'idle' + opened++, transport: 'websocket', fetch() {} });
    }));
    console.log('open');`);

async function startWithIdle(own, count, { seconds }) {
  const gateway = own(await launchProbedGateway(['--max-channels-per-address', '20000']));
  const [name] = await startTab(own, gateway, [{ transport: 'websocket', style: 'classic' }]);
  const metric = async (pattern) => Number(pattern.exec(await textAt(`${gateway.url}/_ba/metrics`))[1]);
  const before = await gateway.memory();
  await own(openChannels(gateway, count)).printed(/open/);
  const after = await gateway.memory();
  return {
    residentEach: (after.resident - before.resident) / count,
    async microsecondsPerRequest() {
      const cpuSeconds = () => metric(/^process_cpu_seconds_total (\S+)/m);
      const start = await cpuSeconds();
      const { requests } = await load(
        { name: 'tab', url: appUrl(gateway, name) },
        { bytes: SMALL, connections: 64, seconds },
      );
      if ((await metric(/transport="websocket"\} (\d+)/)) !== count + 1) throw new Error('Idle channels were lost.');
      return (((await cpuSeconds()) - start) * 1e6) / requests;
    },
  };
}

export async function measureIdle(own, options) {
  // As long as a heartbeat, so that each run pays for a ping to every channel.
  const [few, many] = [
    await startWithIdle(own, 1000, { seconds: 10 }),
    await startWithIdle(own, 10_000, { seconds: 10 }),
  ];
  const [fewCosts, manyCosts] = [[], []];
  for (let round = 0; round < options.rounds; round++) {
    fewCosts.push(await few.microsecondsPerRequest());
    manyCosts.push(await many.microsecondsPerRequest());
  }
  return { residentEach: many.residentEach, costWithFew: median(fewCosts), costWithMany: median(manyCosts) };
}
