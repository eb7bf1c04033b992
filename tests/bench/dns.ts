import { writeFileSync } from 'node:fs';
import { freePort, launch, launchGateway, succeed } from '../helpers/processes.ts';
import { nsdArguments } from '../helpers/servers.ts';
import { median } from './load.ts';

export async function measureDns(own, { rounds, seconds }) {
  const folder = own.folder();
  const ports = { gateway: await freePort(), nsd: await freePort() };
  const zone = ['--domain', 'apps.test', '--public-address', '203.0.113.7', '--data-dir', folder];
  own(await launchGateway([...zone, '--dns-port', `${ports.gateway}`, '--dns-rate-limit', '0']));
  await own(launch('nsd', nsdArguments(folder, `127.0.0.1@${ports.nsd}`, '*.apps A 203.0.113.7'))).printed(
    /nsd started/,
  );
  writeFileSync(
    `${folder}/queries`,
    Array.from({ length: 10_000 }, (_, index) => `app${index}.apps.test A\n`).join(''),
  );

  const rates = { gateway: [], nsd: [] };
  for (let round = 0; round < rounds; round++) {
    for (const [name, port] of Object.entries(ports)) {
      const output = await succeed('dnsperf', [
        '-s',
        '127.0.0.1',
        '-p',
        `${port}`,
        '-d',
        `${folder}/queries`,
        '-l',
        `${seconds}`,
      ]);
      if (!/Queries lost: +0 /.test(output) || !/NOERROR \d+ \(100.00%\)/.test(output))
        throw new Error(`${name} had errors:\n${output}`);
      rates[name].push(Number(/Queries per second: +(\S+)/.exec(output)[1]));
    }
  }
  return { gateway: median(rates.gateway), nsd: median(rates.nsd) };
}
