import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { expect, test } from 'vitest';
import { readSettings } from '../../gateway/cli/arguments.ts';
import { settingsSchema, variableOf } from '../../gateway/settings/definitions.ts';
import { resolveSettings } from '../../gateway/settings/resolve.ts';
import { cli, ROOT } from '../helpers/processes.ts';
import { temporaryFolder } from '../helpers/setup.ts';

test.each([
  ['Apps.Example.ORG', 'apps.example.org'],
  [' example.org.\r', 'example.org'],
  ['*.example.org', 'example.org'],
  ['HTTPS://example.org:8443/path?x#y', 'example.org'],
  ['*.Žaba.example.', 'xn--aba-b3a.example'],
])('the domain %j is %j', (given, domain) => {
  expect(resolveSettings({ domain: given }).domain).toBe(domain);
});

test.each([
  [{ domain: '203.0.113.7' }, /IP address has no subdomains/],
  [{ domain: '2001:db8::1' }, /IP address has no subdomains/],
  [{ domain: 'a..b' }, /labels of 1 to 63/],
  [{ domain: 'my_apps.org' }, /labels of 1 to 63/],
  [{ domain: `${'a'.repeat(60)}.`.repeat(4) }, /at most 189/],
  [{ trustProxy: 'true' }, /addresses or networks/],
  [{ trustProxy: '10.0.0.0/33' }, /addresses or networks/],
  [{ redisUrl: 'redis://host?db=3' }, /no query/],
  [{ redisUrl: 'redis://:100%@host' }, /percent-encoded\.$/],
  [{ dnsProvider: 'duckdns', domain: 'a.duckdns.org' }, /go together/],
  [{ dnsProvider: 'duckdns', dnsToken: 'a-token-of-mine', domain: 'example.org' }, /like myhome.duckdns.org/],
  [{ dnsProvider: 'cloudflare', dnsToken: 'a-token-of-mine', domain: 'auto' }, /needs a BA_DOMAIN/],
  [{ dnsToken: 'short' }, /^dnsToken must be 12(?!.*short)/],
  [{ acmeEabKid: 'owner' }, /go together/],
  [{ heartbeat: 0 }, /seconds/],
  [{ adminKey: 'short' }, /^adminKey must be 12(?!.*short)/],
])('%j is refused with its cause', (options, message) => {
  expect(() => resolveSettings(options)).toThrow(message);
});

const fromEnvironment = (environment) => readSettings({ flags: new Map() }, environment);

test.each([
  ['port', '"8081"', 8081],
  ['port', "'8081'  # the other is taken", 8081],
  ['port', '8081\t# "a" comment\r', 8081],
  ['port', '# none yet', 8080],
  ['port', '""', 8080],
  ['port', ' ', 8080],
  ['domain', '“Apps.example.org”', 'apps.example.org'],
  ['trustProxy', '10.0.0.1, 10.0.0.2 # both', ['10.0.0.1', '10.0.0.2']],
  ['dataDir', '"~/ba #1" # mine', `${homedir()}/ba #1`],
  ['dataDir', '$HOME/ba', `${homedir()}/ba`],
  ['dataDir', '/srv/a#b~', '/srv/a#b~'],
  ['adminKey', '"a key in quotes"', '"a key in quotes"'],
  ['adminKey', 'twelve chars # and more', 'twelve chars # and more'],
  ['redisUrl', `"redis://:'p"w'@host" # ask me@home`, `redis://:'p"w'@host`],
  ['redisUrl', 'redis://:"pw"@host', 'redis://:"pw"@host'],
])('the variable for %s, given as %j, is %j', (name, text, value) => {
  expect(fromEnvironment({ [variableOf(name)]: text })[name]).toEqual(value);
});

test.each([
  [{ BA_REDIS_URL: 'redis://user:123 #rest@host' }, /percent-encoded\.$/],
  [{ BA_DATA_DIR: '"/srv/ba' }, /BA_DATA_DIR must be a path/],
  [{ BA_DATA_DIR: '~bob/ba' }, /BA_DATA_DIR must be a path/],
])('%j is refused, not guessed at', (environment, message) => {
  expect(() => fromEnvironment(environment)).toThrow(message);
});

test('a data folder that exists under the name as it was typed stays in use', async () => {
  const cwd = temporaryFolder();
  for (const folder of ['~/ba', '"ba"', 'ba # mine']) {
    mkdirSync(`${cwd}/${folder}`, { recursive: true });
    await cli(['key', 'create'], { cwd, env: { HOME: cwd, BA_DATA_DIR: folder } });
    expect(readdirSync(`${cwd}/${folder}`)).not.toEqual([]);
  }
});

const ACME = { domain: 'auto', dnsPort: 53 };

test.each(["mailto:o'b@home.test", "<o'b@home.test>", "Ann <MAILTO:o'b@home.test>"])('%j is an address', (given) => {
  expect(resolveSettings({ ...ACME, acmeEmail: given }).acmeEmail).toBe("o'b@home.test");
});

test.each(['you@example.org', '<me@Example.COM>', 'a@example.net'])("only Let's Encrypt refuses %s", (acmeEmail) => {
  const at = (acmeDirectory) => () => resolveSettings({ ...ACME, acmeEmail, acmeDirectory });
  expect(at(undefined)).toThrow(/only an example/);
  expect(at('https://acme-staging-v02.api.letsencrypt.org/directory')).toThrow(/only an example/);
  expect(at('https://authority.test/directory')).not.toThrow();
});

test('sizes take units, and the DNS port takes "off"', () => {
  const settings = resolveSettings({ maxBufferedBodyBytes: '2MiB', maxHeaderBytes: '8k', dnsPort: 'Off' });
  expect([settings.maxBufferedBodyBytes, settings.maxHeaderBytes, settings.dnsPort]).toEqual([
    2 << 20,
    8192,
    undefined,
  ]);
});

test('each setting is in the docs, and compose passes it on', () => {
  const variables = Object.keys(settingsSchema.shape).map(variableOf).sort();
  const listed = (file, pattern) => readFileSync(`${ROOT}/${file}`, 'utf8').match(pattern);
  expect(listed('docs/settings.md', /(?<=^\| `)BA_\w+/gm).sort()).toEqual(variables);
  expect([...listed('docker/base.yaml', /BA_\w+(?=:(?!-))/g), 'BA_DATA_DIR'].sort()).toEqual(variables);
});
