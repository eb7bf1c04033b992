import { expect, test } from 'vitest';
import { candidatesFor } from '../../gateway/registry/candidates.ts';
import { ADMIN_KEY, testApp, testGateway } from '../helpers/setup.ts';

const [DASHED, DOTTED, HEX] = ['11-0-0-2.sslip.io', '11.0.0.2.nip.io', '0b000002.nip.io'];
const namesFor = (claim, domain, patterns = []) => [...candidatesFor(claim, patterns, domain)];

test('with the domain auto, serve() is told why a name with an address in it will not do', async () => {
  const gateway = await testGateway({ domain: 'auto', adminKey: ADMIN_KEY });
  await expect(testApp(gateway, { key: ADMIN_KEY, name: 'V-1-2-3-4' })).rejects.toMatchObject({
    code: 'invalid-name',
    message: expect.stringMatching(/sslip\.io.*"1-2-3-4" as an IP address/),
  });
});

test.each([
  ...['v-1-2-3-4', '1-02-3-255-x', 'a--b', 'x-cafe--1-y', 'a---y', 'a-b-c-d-e-f-a-b', 'ab'.repeat(16)].map((name) => [
    name,
    DASHED,
  ]),
  ['app-5', DOTTED],
  ['7', DOTTED],
  ['deadbeef', HEX],
])('%s is refused under %s, and only there', (name, domain) => {
  expect(() => namesFor({ name }, domain)).toThrow(/as an IP address/);
  for (const other of ['apps.test', '11-0-0-2.mysslip.io']) expect(namesFor({ name }, other)[0]).toBe(name);
});

test.each([
  ...['v-1-2-3', 'v1-2-3-4', 'v-1-2-3-256', 'app-5', 'deadbeef', 'my--app', 'cafe--shop', 'xn--bcher-kva'].map(
    (name) => [name, DASHED],
  ),
  ['app5', DOTTED],
  ['deadbeef', DOTTED],
])('%s is a name under %s', (name, domain) => {
  expect(namesFor({ name }, domain)[0]).toBe(name);
});

test('numbered and random names skip those with an address in them', () => {
  const long = `${'x'.repeat(54)}-1-2-3-yz`;
  expect(namesFor({ name: long }, DASHED).filter((name) => /-3-\d+$/.test(name))).toEqual([]);
  expect(namesFor({ name: 'abcdefa' }, HEX).slice(0, 2)).toEqual(['abcdefa', 'abcdefa10']);
  expect(namesFor({}, DASHED, ['a--b-*', 'ok-*']).every((name) => name.startsWith('ok-'))).toBe(true);
  expect(() => namesFor({}, DASHED, ['a--b-*'])).toThrow(/as an IP address/);
});
