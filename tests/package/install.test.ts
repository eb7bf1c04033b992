import { existsSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { Response } from 'browseraccess';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { textAt } from '../helpers/http.ts';
import { CLI, launch, ROOT, succeed } from '../helpers/processes.ts';
import { ADMIN_KEY, TRANSPORTS, temporaryFolder, testApp } from '../helpers/setup.ts';
import { certificateFiles, visitorOf } from '../helpers/visitors.ts';

// Without the folders that npm puts in front, `node` is the system's.
const folders = process.env.PATH.split(delimiter).filter((folder) => !folder.includes('node_modules'));
const env = { PATH: folders.join(delimiter) };
const systemNode = realpathSync(folders.map((folder) => join(folder, 'node')).find(existsSync));
const [GLOBAL_INSTALL] = /^npm pack .*\.tgz/m.exec(readFileSync(`${ROOT}/README.md`, 'utf8'));

async function install(...args) {
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
  await succeed('npm', ['install', '--allow-git=all', ...args], { cwd, env });
  return cwd;
}

/** `cwd` is a folder from which the package can be imported. */
async function expectToRelay(cwd, command = join(cwd, 'node_modules', '.bin', 'browseraccess')) {
  const gateway = launch(command, ['--port', '0'], { cwd, env });
  onTestFinished(() => gateway.stop());
  const [, url] = await gateway.printed(/running at (http:\/\/localhost:\d+)/);
  for (const transport of TRANSPORTS) {
    const script = `import { serve } from 'browseraccess';
      const fetch = async (request) => new Response('got ' + await request.text());
      console.log((await serve({ gateway: '${url}', transport: '${transport}', fetch })).url);`;
    const tab = launch(systemNode, ['--input-type=module', '-e', script], { cwd, env });
    onTestFinished(() => tab.stop());
    const [appUrl] = await tab.printed(/http:\S+(?=\n)/);
    expect(await textAt(appUrl, { method: 'POST', body: transport })).toBe(`got ${transport}`);
  }
}

test("the tarball relays on the system's Node without optional dependencies, has types, and bundles for a page", async () => {
  const folder = temporaryFolder();
  const tarball = (await succeed('npm', ['pack', '--silent', '--pack-destination', folder], { cwd: ROOT }))
    .trim()
    .split('\n')
    .at(-1);
  const cwd = await install('--omit=optional', join(folder, tarball));
  expect(existsSync(join(cwd, 'node_modules', 'bufferutil'))).toBe(false);
  await expectToRelay(cwd);

  const page = `import { serve } from 'browseraccess';
    const app = await serve({ fetch: (_request, info) => new Response(info.address) });
    app.addEventListener('error', (event) => console.log(event.error.code));`;
  writeFileSync(join(cwd, 'page.ts'), page);
  await succeed('tsc', ['--noEmit', '--strict', '--module', 'nodenext', '--lib', 'es2023', 'page.ts'], { cwd });
  const [bundle] = buildSync({
    entryPoints: [join(cwd, 'page.ts')],
    bundle: true,
    format: 'esm',
    write: false,
  }).outputFiles;
  expect(bundle.text).toContain('/_ba/poll');
  expect(bundle.text).not.toMatch(/addResource|byteranges|image\/png/);
});

test('an install from a git URL builds itself and relays', async () => {
  await expectToRelay(await install(`git+file://${ROOT}`));
});

test.each([
  ['in a checkout', `git clone --quiet "${ROOT}" . && npm ci && ${GLOBAL_INSTALL}`],
  ['from the git URL', GLOBAL_INSTALL.replace('pack', `pack --allow-git=all "git+file://${ROOT}"`)],
])("the README's global install, %s, relays once its folder is gone", async (_how, script) => {
  const [cwd, prefix] = [temporaryFolder(), temporaryFolder()];
  await succeed('sh', ['-c', script], { cwd, env: { ...env, npm_config_prefix: prefix } });
  rmSync(cwd, { recursive: true });
  await expectToRelay(join(prefix, 'lib'), join(prefix, 'bin', 'browseraccess'));
});

test('on the oldest Node that `engines` allows, HTTP/2 carries a header that comes twice', async () => {
  const [, oldest] = /([\d.]+)/.exec(JSON.parse(readFileSync(`${ROOT}/package.json`)).engines.node);
  const node = join(
    await install(`node-linux-${process.arch}@${oldest}.0`),
    `node_modules/node-linux-${process.arch}/bin/node`,
  );
  const { tlsCert, tlsKey } = await certificateFiles();
  const flags = [
    '--port',
    '0',
    '--https-port',
    '0',
    '--domain',
    'example.org',
    '--tls-cert',
    tlsCert,
    '--tls-key',
    tlsKey,
  ];
  const gateway = launch(node, [CLI, ...flags, '--admin-key', ADMIN_KEY, '--data-dir', temporaryFolder()]);
  onTestFinished(() => gateway.stop());
  const [, url, port, httpsPort] = await gateway.printed(
    /running at (http:\/\/localhost:(\d+)).*https:..NAME.example.org:(\d+)/s,
  );
  const headers = ['X-Content-Type-Options', 'X-Content-Type-Options', 'Set-Cookie', 'Set-Cookie'].map((name) => [
    name,
    'a',
  ]);
  await testApp({ url }, { name: 'shop', key: ADMIN_KEY, fetch: () => new Response('hi', { headers }) });
  expect(await visitorOf('2.0', { port, httpsPort }).get()).toMatchObject({
    status: 200,
    headers: { 'x-content-type-options': 'a, a', 'set-cookie': ['a', 'a'] },
  });
});
