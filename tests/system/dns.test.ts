import { createSocket } from 'node:dgram';
import { on, once } from 'node:events';
import { connect } from 'node:net';
import { Packet } from 'dns2';
import { expect, onTestFinished, test } from 'vitest';
import { startDns } from '../../dns/index.ts';
import { freePort, launch, run, succeed } from '../helpers/processes.ts';
import { unboundArguments } from '../helpers/servers.ts';
import { ADMIN_KEY, temporaryFolder, testGateway } from '../helpers/setup.ts';

const ZONE = {
  domain: 'apps.test',
  addresses: ['203.0.113.7', '::ffff:203.0.113.7'],
  nameServer: 'home.dyn.example',
  serial: 1,
  texts: new Map([
    ['_acme-challenge.apps.test', ['one', 'two']],
    ['long.apps.test', ['x'.repeat(300)]],
    ['big.apps.test', Array.from({ length: 8 }, (_, index) => `${index}`.repeat(200))],
  ]),
};

async function setUp(options) {
  const server = await startDns({ bind: '127.0.0.1', port: 0, rateLimit: 0, zone: ZONE, ...options });
  onTestFinished(server.close);
  return server;
}

const digAt = (port, line) => ['@127.0.0.1', '-p', `${port}`, '+tries=2', ...line.split(' ')];
const short = async (port, line) => (await succeed('dig', digAt(port, `+short ${line}`))).trim().split('\n').sort();

async function dig(port, line) {
  const text = await succeed('dig', digAt(port, `+norec +noad ${line}`));
  const [, status, flags, answers, authorities] =
    /status: (\w+).*\n;; flags: ([^;]*);.* ANSWER: (\d+), AUTHORITY: (\d+)/.exec(text);
  const edns = /EDNS: (version: \d+, flags:[^;]*);/.exec(text)?.[1];
  expect(text).not.toMatch(/MBZ|malformed|OPT=100/);
  return [status, flags, `${answers}+${authorities}`, edns].filter(Boolean).join(' | ');
}

const query = (name) => Object.assign(new Packet(), { questions: [{ name, type: 1, class: 1 }] }).toBuffer();
const EDNS = 'version: 0, flags:';

test.each([
  // RFC 8906, section 8
  ['+noedns soa apps.test', 'NOERROR | qr aa | 1+0'],
  ['+noedns type1000 apps.test', 'NOERROR | qr aa | 0+1'],
  ['+noedns +cd soa apps.test', 'NOERROR | qr aa cd | 1+0'],
  ['+noedns +ad soa apps.test', 'NOERROR | qr aa | 1+0'],
  ['+noedns +zflag soa apps.test', 'NOERROR | qr aa | 1+0'],
  ['+noedns +rec soa apps.test', 'NOERROR | qr aa rd | 1+0'],
  ['+noedns +opcode=15 +header-only', 'NOTIMP | qr | 0+0'],
  ['+noedns +tcp soa apps.test', 'NOERROR | qr aa | 1+0'],
  ['+nocookie +edns=0 soa apps.test', `NOERROR | qr aa | 1+0 | ${EDNS}`],
  ['+nocookie +edns=1 +noednsneg soa apps.test', `BADVERS | qr | 0+0 | ${EDNS}`],
  ['+nocookie +ednsopt=100 soa apps.test', `NOERROR | qr aa | 1+0 | ${EDNS}`],
  ['+nocookie +ednsflags=0x40 soa apps.test', `NOERROR | qr aa | 1+0 | ${EDNS}`],
  ['+edns=1 +noednsneg +ednsflags=0x40 soa apps.test', `BADVERS | qr | 0+0 | ${EDNS}`],
  ['+edns=1 +noednsneg +ednsopt=100 soa apps.test', `BADVERS | qr | 0+0 | ${EDNS}`],
  ['+dnssec +bufsize=512 +ignore txt big.apps.test', `NOERROR | qr aa tc | 0+0 | ${EDNS} do`],
  ['+dnssec soa apps.test', `NOERROR | qr aa | 1+0 | ${EDNS} do`],
  ['+edns=1 +noednsneg +dnssec soa apps.test', `BADVERS | qr | 0+0 | ${EDNS} do`],
  ['+cookie +nsid +expire +subnet=0.0.0.0/0 soa apps.test', `NOERROR | qr aa | 1+0 | ${EDNS}`],
  // Never a resolver or an amplifier
  ['+noedns +rec a example.org', 'REFUSED | qr rd | 0+0'],
  ['+noedns a otherapps.test', 'REFUSED | qr | 0+0'],
  ['+noedns a x\\.apps.test', 'REFUSED | qr | 0+0'],
  ['+noedns ns .', 'REFUSED | qr | 0+0'],
  ['+noedns ch txt version.bind', 'REFUSED | qr | 0+0'],
  ['+noedns +notcp any apps.test', 'NOERROR | qr aa | 1+0'],
  ['+bufsize=4096 +ignore txt big.apps.test', `NOERROR | qr aa tc | 0+0 | ${EDNS}`],
  // Others
  ['+noedns +header-only', 'FORMERR | qr | 0+0'],
  ['+subnet=2001:db8::/56 a a.apps.test', `NOERROR | qr aa | 1+0 | ${EDNS}`],
  ['+noedns +tcp caa aPPs.test', 'NOERROR | qr aa | 0+1'],
  ['+noedns ns a.apps.test', 'NOERROR | qr aa | 0+1'],
  ['+noedns txt big.apps.test', 'NOERROR | qr aa | 8+0'],
])('dig %s', async (line, expected) => {
  expect(await dig((await setUp()).port, line)).toBe(expected);
});

test('records are right, and follow the zone', async () => {
  const { port, setZone } = await setUp();
  expect(await short(port, 'a deep.App.apps.test')).toEqual(['203.0.113.7']);
  expect(await short(port, 'aaaa apps.test')).toEqual(['::ffff:203.0.113.7']);
  expect(await short(port, 'ns apps.test')).toEqual(['home.dyn.example.']);
  expect(await short(port, 'txt long.apps.test')).toEqual([`"${'x'.repeat(255)}" "${'x'.repeat(45)}"`]);
  expect(await succeed('dig', digAt(port, 'mx a\\.b.APPS.test'))).toMatch(/^APPS\.test\.\s+10\s+IN\s+SOA\s+home/m);
  expect((await run('dig', digAt(port, 'axfr apps.test'))).stdout).toContain('Transfer failed');
  setZone({ ...ZONE, addresses: ['203.0.113.8'], texts: new Map() });
  expect([await short(port, 'a apps.test'), await short(port, 'txt long.apps.test')]).toEqual([['203.0.113.8'], ['']]);
});

test('unbound resolves through it, with QNAME minimisation and 0x20', async () => {
  const { dnsPort } = await testGateway({
    domain: 'https://*.Apps.Test./',
    dnsPort: 0,
    publicAddress: '203.0.113.7',
    adminKey: ADMIN_KEY,
  });
  const port = await freePort();
  const stub = (name) => `stub-zone:\n name: "${name}"\n stub-addr: 127.0.0.1@${dnsPort}\n`;
  const unbound = launch(
    'unbound',
    unboundArguments(temporaryFolder(), '127.0.0.1', port, stub('apps.test') + stub('.')),
  );
  onTestFinished(() => unbound.stop());
  await unbound.printed(/start of service/);
  expect(await short(port, 'a a.b.c.apps.test')).toEqual(['203.0.113.7']);
  expect(await succeed('dig', digAt(port, 'aaaa app.apps.test'))).toMatch(
    /status: NOERROR[\s\S]*ANSWER: 0, AUTHORITY: 1/,
  );
});

test('over the rate, UDP replies are truncated and TCP still answers', async () => {
  const { port } = await setUp({ rateLimit: 3 });
  const socket = createSocket('udp4');
  onTestFinished(() => socket.close());
  const packet = query('a.apps.test');
  for (let sent = 0; sent < 20; sent++) socket.send(packet, port, '127.0.0.1');
  for await (const [reply] of on(socket, 'message')) {
    if (!Packet.parse(reply).header.tc) continue;
    expect(reply.length).toBe(packet.length);
    break;
  }
  expect(await short(port, '+tcp a a.apps.test')).toEqual(['203.0.113.7']);
});

test('TCP takes pipelined and split queries, and closes on an oversized or silent one', async () => {
  const { port } = await setUp();
  const [socket, silent] = [connect(port, '127.0.0.1'), connect(port, '127.0.0.1').resume()];
  const framed = (name) => Buffer.concat([Buffer.of(0, query(name).length), query(name)]);
  const three = Buffer.concat(['a', 'b', 'c'].map((name) => framed(`${name}.apps.test`)));
  let received = '';
  socket.on('data', (chunk) => {
    received += chunk.toString('latin1');
  });
  const names = () => received.match(/[abc](?=.apps)/g);
  socket.write(three.subarray(0, -5));
  await expect.poll(names).toEqual(['a', 'b']);
  socket.write(three.subarray(-5));
  await expect.poll(names).toEqual(['a', 'b', 'c']);
  socket.write(Buffer.of(0x40, 0));
  await Promise.all([once(socket, 'close'), once(silent, 'close')]);
});

test('a taken UDP port fails the start', async () => {
  const socket = createSocket('udp4');
  onTestFinished(() => socket.close());
  await once(socket.bind(await freePort(), '127.0.0.1'), 'listening');
  await expect(testGateway({ dnsPort: socket.address().port })).rejects.toThrow(/in use.*BA_DNS_PORT/);
});

test('with a wildcard bind, each local address answers as itself', async () => {
  const script = `ip link set lo up && ip addr add 192.0.2.1/32 dev lo && ip addr add 192.0.2.2/32 dev lo
    mkfifo "$1/log"; "$2" dist/gateway/cli/main.js --bind 0.0.0.0 --domain apps.test --dns-port 8053 --public-address 203.0.113.7 > "$1/log" &
    grep -q running "$1/log"; dig -b 192.0.2.1 @192.0.2.2 -p 8053 +short apps.test; kill $!`;
  const folder = temporaryFolder();
  const options = { cwd: `${import.meta.dirname}/../..`, env: { BA_DATA_DIR: folder } };
  expect(await succeed('unshare', ['--net', 'sh', '-c', script, 'sh', folder, process.execPath], options)).toBe(
    '203.0.113.7\n',
  );
});
