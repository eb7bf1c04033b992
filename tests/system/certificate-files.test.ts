import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parseCredentialFile } from '../../gateway/reach/certificates/credential-file.ts';
import { statusAt } from '../helpers/http.ts';
import { succeed } from '../helpers/processes.ts';
import { ADMIN_KEY, testGateway } from '../helpers/setup.ts';

const folder = mkdtempSync(join(tmpdir(), "owner's files "));
const shell = (script) => succeed('sh', ['-ec', script], { cwd: folder });
const read = (file) => readFileSync(join(folder, file), 'utf8');
const start = (cert, key) =>
  testGateway({
    domain: 'apps.test',
    adminKey: ADMIN_KEY,
    httpsPort: 0,
    tlsCert: join(folder, cert),
    tlsKey: join(folder, key),
  });

async function expectToServe(cert, key) {
  const { httpsPort } = await start(cert, key);
  expect(await statusAt(`https://apps.test:${httpsPort}/_ba/health`, { ca: read('root') })).toBe(200);
}

beforeAll(async () => {
  await shell(`
    new='openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256'
    $new -subj /CN=root -keyout root.key -out root
    $new -subj /CN=middle -keyout middle.key -out middle -CA root -CAkey root.key
    openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=apps.test -keyout key -out leaf -CA middle -CAkey middle.key \\
      -addext 'subjectAltName=DNS:apps.test,DNS:*.apps.test'
    cat leaf middle > chain; cat root middle leaf > reversed; cat key chain > both; head -c -200 chain > cut; : > empty
    for name in leaf middle; do openssl x509 -in $name -outform DER; done > chain.der
    openssl pkey -in key -outform DER -out key.der
    openssl rsa -in key -traditional -out key.rsa
    openssl pkey -in key -aes256 -passout pass:secret -out locked
    openssl rsa -in key -traditional -aes256 -passout pass:secret -out locked.rsa
    openssl pkcs8 -topk8 -in key -outform DER -passout pass:secret -out locked.der
    openssl pkcs12 -export -in chain -inkey key -passout pass:secret -out pfx
    openssl crl2pkcs7 -nocrl -certfile chain -out p7b
    openssl crl2pkcs7 -nocrl -certfile chain -outform DER -out p7b.der`);
  const windows = (file) => `\uFEFF${read(file).replaceAll('\n', '\r\n')}`;
  writeFileSync(join(folder, 'marked'), windows('leaf') + windows('middle'));
  writeFileSync(join(folder, 'joined'), read('leaf').trim() + read('middle'));
  writeFileSync(join(folder, 'chain.utf16'), windows('chain'), 'utf16le');
  writeFileSync(join(folder, 'key.utf16'), Buffer.from(windows('key'), 'utf16le').swap16());
});
afterAll(() => rmSync(folder, { recursive: true }));

test.each([
  ['key', 'chain'],
  ['reversed', 'key.rsa'],
  ['both', 'both'],
  ['chain.der', 'key.der'],
  ['marked', 'key'],
  ['joined', 'key'],
  ['chain.utf16', 'key.utf16'],
])('the files %s and %s serve a whole chain', expectToServe);

test.each([
  ['chain', 'locked', /^BA_TLS_KEY .*locked\) has a passphrase/, 'chain', 'plain-key.pem'],
  ['chain', 'locked.der', /^BA_TLS_KEY .* has a passphrase/, 'chain', 'plain-key.pem'],
  ['locked.rsa', 'chain', /^BA_TLS_CERT .* has a passphrase/, 'chain', 'plain-key.pem'],
  ['pfx', 'pfx', /^BA_TLS_CERT .* is a PFX/, 'both.pem', 'both.pem'],
  ['p7b', 'key', /^BA_TLS_CERT .* is a PKCS #7/, 'chain.pem', 'key'],
  ['p7b.der', 'key', /^BA_TLS_CERT .* is a PKCS #7/, 'chain.pem', 'key'],
])('the files %s and %s are refused, with a command that converts them', async (cert, key, cause, ...converted) => {
  const { message } = await start(cert, key).catch((error) => error);
  expect(message).toMatch(cause);
  const [, command] = /Run "(.*)"/.exec(message);
  await shell(`rm -f *.pem; ${command} ${cert.startsWith('p7b') ? '' : '-passin pass:secret'}`);
  await expectToServe(...converted);
});

test.each([
  ['chain', 'root.key', /root\.key\), the key does not belong .*chain\).*DNS:apps\.test/],
  ['chain', 'absent', /^BA_TLS_KEY .*absent\) does not exist/],
  ['.', 'key', /^BA_TLS_CERT .* is a folder/],
  ['chain', 'leaf', /^BA_TLS_KEY .*leaf\) holds no private key/],
  ['empty', 'key', /^BA_TLS_CERT .*empty\) holds no certificate/],
  ['cut', 'key', /^BA_TLS_CERT .*cut\) is cut short/],
])('the files %s and %s are refused with the cause', async (cert, key, cause) => {
  await expect(start(cert, key)).rejects.toThrow(cause);
});

test.each(['both', 'chain.der', 'pfx'])('%s, read while it is half written, gives only whole certificates', (file) => {
  const bytes = readFileSync(join(folder, file));
  for (let length = 0; length < bytes.length; length += 37) {
    for (const found of parseCredentialFile(bytes.subarray(0, length)).certificates) {
      expect(read('chain')).toContain(`${found}`);
    }
  }
});
