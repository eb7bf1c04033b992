import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { startGateway } from 'browseraccess/gateway';
import { expect, onTestFinished, test, vi } from 'vitest';
import { metric } from '../helpers/crowds.ts';
import { launchExpose } from '../helpers/expose.ts';
import { statusAt, textAt } from '../helpers/http.ts';
import { testLastingNames } from '../helpers/lasting-names.ts';
import { cli, launchGateway } from '../helpers/processes.ts';
import { ADMIN_KEY, listening, temporaryFolder, testApp, testGateway, testProxy } from '../helpers/setup.ts';

testLastingNames(async () => Array(3).fill(await testGateway({ adminKey: ADMIN_KEY })));

test.each(['SIGTERM', 'SIGKILL'])(
  'after %s, a gateway holds its names for their tabs, and visitors wait',
  async (signal) => {
    const dataDir = temporaryFolder();
    const first = await launchGateway(['--data-dir', dataDir]);
    const proxy = await testProxy(first);
    const app = await testApp(proxy, { name: 'hook' });
    const stored = () => JSON.parse(readFileSync(`${dataDir}/names.json`));
    await expect.poll(stored).toEqual({
      version: 1,
      gateways: [{ port: first.port, names: [{ name: 'hook', keyId: 'none', owner: expect.any(String) }] }],
    });
    proxy.refusing = true;
    await first.stop(signal);

    const second = await testGateway({ dataDir, port: first.port });
    const visiting = textAt(`http://hook.localhost:${second.port}`);
    await expect.poll(() => metric(second, 'requests_waiting')).toBe(1);
    vi.spyOn(console, 'warn').mockImplementation(() => undefined);
    expect((await testApp(second, { name: 'hook' })).name).toBe('hook1');
    expect((await testApp(second, { name: 'hook', ifTaken: 'wait' })).state).toBe('standby');
    proxy.refusing = false;
    expect([await visiting, app.name]).toEqual(['hi', 'hook']);
  },
);

test('a name whose tab does not come back is free after the hold, and a damaged file does not stop the start', async () => {
  const dataDir = temporaryFolder();
  const first = await testGateway({ dataDir });
  const proxy = await testProxy(first);
  await testApp(proxy, { name: 'hook' });
  proxy.refusing = true;
  await first.close();
  const second = await testGateway({ dataDir, port: first.port, nameHold: 0.3 });
  expect([
    await statusAt(`http://hook.localhost:${second.port}`),
    (await testApp(second, { name: 'hook' })).name,
  ]).toEqual([404, 'hook']);
  await second.close();
  writeFileSync(`${dataDir}/names.json`, '{');
  expect(
    await statusAt(`${(await testGateway({ dataDir, port: first.port, logLevel: 'silent' })).url}/_ba/health`),
  ).toBe(200);
  expect(readFileSync(`${dataDir}/names.json`, 'utf8')).toBe('{');
});

test('a throwaway gateway leaves nothing behind', async () => {
  const home = temporaryFolder();
  for (const name of ['XDG_DATA_HOME', 'HOME', 'LOCALAPPDATA']) vi.stubEnv(name, home);
  onTestFinished(() => vi.unstubAllEnvs());
  const gateway = await startGateway({ port: 0, shutdownGrace: 0 });
  await textAt((await testApp(gateway, { name: 'hook' })).url);
  await gateway.close();
  expect(readdirSync(home)).toEqual([]);
});

test.each([
  [{ name: 'app', ifTaken: 'steal' }, /"rename", "fail" or "wait"/],
  [{ ifTaken: 'wait' }, /needs a name/],
])('%j is refused', async (options, message) => {
  await expect(testApp(await testGateway(), options)).rejects.toMatchObject({
    code: 'invalid-argument',
    message: expect.stringMatching(message),
  });
});

test('with a list of gateways, an app moves on when its own stays away, past one that does not answer', async () => {
  const [first, dead, second] = [await testGateway(), await testGateway(), await testGateway()];
  await dead.close();
  vi.spyOn(console, 'warn').mockImplementation(() => undefined);
  const app = await testApp(first, { name: 'app', gateway: [first.url, dead.url, second.url] });
  await first.close();
  await expect.poll(() => app.url).toBe(`http://app.localhost:${second.port}`);
  expect([await textAt(app.url), app.state, app.errors]).toEqual(['hi', 'online', []]);
  await app.close();
  expect(await statusAt(app.url)).toBe(404);
});

test.each(['SIGHUP', 'SIGKILL'])('expose gets its name back after %s', async (signal) => {
  const [gateway, port] = [await testGateway(), await listening(createServer((_, response) => response.end('local')))];
  await (await launchExpose(gateway, port, '--name', 'hooks')).stop(signal);
  const { url } = await launchExpose(gateway, port, '--name', 'hooks');
  expect([url, await textAt(url)]).toEqual([`http://hooks.localhost:${gateway.port}`, 'local']);
});

test('beside a live app, expose says that it has another name, fails, or stands by', async () => {
  const gateway = await testGateway();
  const app = await testApp(gateway, { name: 'hooks' });
  const failed = await cli(['expose', '1', '--name', 'hooks', '--if-taken', 'fail', '--gateway', gateway.url]);
  expect([failed.code, failed.stderr]).toEqual([1, expect.stringContaining('taken')]);
  const standby = launchExpose(gateway, 1, '--name', 'hooks', '--if-taken', 'wait');
  await (await launchExpose(gateway, 1, '--name', 'hooks')).printed(/"hooks" is taken, so this app is "hooks1"/);
  await app.close();
  expect((await standby).output).toMatch(/Another app has "hooks".*http:..hooks.localhost/s);
});
