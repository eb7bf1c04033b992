// DNS providers in front of a real name server: node main.ts FOLDER OPTIONS. It prints each call that it gets.
import { spawn } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { cloudflare } from './cloudflare.ts';
import { duckDns } from './duckdns.ts';

const ADDRESS = '11.0.0.4';
/** A change takes this long to reach the name server. */
const DELAY_MS = 1500;
const folder = process.argv[2];
const options = { token: 'the-token-of-the-dns-provider', ...JSON.parse(process.argv[3]) };
const providers = { 'www.duckdns.org': duckDns(options), 'api.cloudflare.com': cloudflare(options) };
const zones = {
  'duckdns.org': () => [`www A ${ADDRESS}`, ...providers['www.duckdns.org'].records()],
  'cloudflare.com': () => [`api A ${ADDRESS}`],
  'home.test': () => providers['api.cloudflare.com'].records(),
};

let serial = 0;
function writeZones() {
  for (const [zone, records] of Object.entries(zones)) {
    const top = `$ORIGIN ${zone}.\n$TTL 1\n@ SOA ns admin ${++serial} 1 1 1 1\n@ NS ns\nns A ${ADDRESS}`;
    writeFileSync(`${folder}/${zone}.zone`, `${top}\n${records().join('\n')}\n`);
  }
}

const files = ['pidfile', 'zonelistfile', 'xfrdfile'].map((name) => `${name}: ${folder}/providers.${name}`);
const served = Object.keys(zones).map((zone) => `zone:\nname: ${zone}\nzonefile: ${folder}/${zone}.zone`);
const config = [
  'server:',
  `ip-address: ${ADDRESS}`,
  'username: ""',
  'database: ""',
  ...files,
  'remote-control:',
  'control-enable: no',
  ...served,
];
writeFileSync(`${folder}/providers.conf`, `${config.join('\n')}\n`);
writeZones();

const tls = { cert: readFileSync(`${folder}/pebble.pem`), key: readFileSync(`${folder}/pebble.key`) };
createServer(tls, async (request, response) => {
  const url = new URL(request.url, `https://${request.headers.host}`);
  const [status, body, headers] = providers[url.host].answer(request, url, await text(request));
  console.log(`call ${Date.now()} ${request.method} ${url.pathname} ${status}`);
  response.writeHead(status, headers).end(body);
  setTimeout(() => {
    writeZones();
    nsd.kill('SIGHUP');
  }, DELAY_MS);
}).listen(443, ADDRESS);

const nsd = spawn('nsd', ['-d', '-c', `${folder}/providers.conf`], { stdio: 'inherit' }).on('exit', () =>
  process.exit(),
);
process.on('SIGTERM', () => nsd.kill());
