import { writeFileSync } from 'node:fs';
import { freePort, launch, launchGateway, succeed } from '../helpers/processes.ts';
import { nsdArguments } from '../helpers/servers.ts';
import { BUILDS } from './builds.ts';
import { inRounds } from './load.ts';

export async function measureDns(own, { rounds, seconds }) {
  const [folder, ports] = [own.folder(), [await freePort()]];
  await own(launch('nsd', nsdArguments(folder, `127.0.0.1@${ports[0]}`, '*.apps A 203.0.113.7'))).printed(
    /nsd started/,
  );
  for (const build of BUILDS) {
    ports.push(await freePort());
    const zone = ['--domain', 'apps.test', '--public-address', '203.0.113.7', '--data-dir', own.folder()];
    own(await launchGateway([...zone, '--dns-port', `${ports.at(-1)}`, '--dns-rate-limit', '0'], build));
  }
  const queries = `${folder}/queries`;
  writeFileSync(queries, Array.from({ length: 10_000 }, (_, index) => `app${index}.apps.test A\n`).join(''));

  const measures = ports.map((port) => async () => {
    const output = await succeed('dnsperf', ['-s', '127.0.0.1', '-p', `${port}`, '-d', queries, '-l', `${seconds}`]);
    if (!/Queries lost: +0 /.test(output) || !/NOERROR \d+ \(100.00%\)/.test(output))
      throw new Error(`A name server had errors:\n${output}`);
    return { rate: Number(/Queries per second: +(\S+)/.exec(output)[1]) };
  });
  const [nsd, current, released] = (await inRounds(rounds, measures)).map(({ rate }) => rate);
  return { nsd, current, released };
}
