import { createServer } from 'node:net';
import { startGateway } from 'browseraccess/gateway';
import { expect, onTestFinished, test } from 'vitest';
import { statusAt, textAt, visit } from '../helpers/http.ts';
import { cli, launchGateway, ROOT, run } from '../helpers/processes.ts';
import { listening, TRANSPORTS, testApp, testGateway } from '../helpers/setup.ts';

test.each([
  [['--port', 'eighty'], {}, '--port must be a port from 0 to 65535 (got "eighty").'],
  [[], { BA_PORT: '70000' }, 'BA_PORT must be a port'],
  [['--prot', '1'], {}, 'There is no flag --prot.'],
  [['--port'], {}, '--port needs a value.'],
  [['--log-level=--all'], {}, '--log-level must be one of'],
  [['expose', '3000', '--insecure=false', '--gateway', 'ftp://'], {}, '--insecure takes no value.'],
  [
    ['kept'],
    { BA_GATEWAY: '"ftp://a" # mine' },
    'BA_GATEWAY is a URL such as https://apps.example.org, unlike "ftp://a".',
  ],
  [['serve'], {}, 'There is no command "serve".'],
  [['--max-header-bytes', '1MiB'], {}, 'Raise BA_MAX_FRAME_BYTES'],
])('%j with %j fails in one line', async (args, env, message) => {
  const { code, output } = await cli(args, { env });
  expect([code, output.trimEnd().split('\n')]).toEqual([1, [expect.stringContaining(message)]]);
});

test('a taken port fails in one line', async () => {
  const port = await listening(createServer());
  const { code, output } = await cli(['--port', `${port}`]);
  expect([code, output]).toEqual([1, expect.stringMatching(/^browseraccess: Cannot listen.* in use.*BA_PORT.*\n$/)]);
});

test('--help and --version', async () => {
  expect(await cli(['--help'])).toMatchObject({ code: 0, stdout: expect.stringMatching(/--port .*\[8080\]/) });
  expect(await cli(['--version'])).toMatchObject({ code: 0, stdout: expect.stringMatching(/^\d+\.\d+\.\d+\n$/) });
});

test('an unknown option is refused', async () => {
  await expect(startGateway({ prot: 1 })).rejects.toThrow('There is no option "prot".');
});

test.each(TRANSPORTS)('SIGTERM lets a request on %s finish, refuses new ones, and logs JSON', async (transport) => {
  const gateway = await launchGateway([], { env: { BA_PROT: '1' } });
  onTestFinished(() => gateway.stop('SIGKILL'));
  const [entered, reply] = [Promise.withResolvers(), Promise.withResolvers()];
  const fetch = (request) => {
    if (!request.url.endsWith('/slow')) return new Response();
    entered.resolve();
    return reply.promise;
  };
  const app = await testApp(gateway, { transport, fetch });
  const inFlight = textAt(`${app.url}/slow`);
  await entered.promise;
  const exited = gateway.stop();
  await expect.poll(() => visit(app.url)).toMatchObject({ status: 503, error: 'shutting-down' });
  reply.resolve(new Response('finished'));
  expect([await inFlight, await exited]).toEqual(['finished', 0]);
  const messages = gateway.stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).msg);
  expect(messages).toEqual(expect.arrayContaining(['BA_PROT is not a setting', 'app registered']));
});

test('close gives up on a request after the grace period', async () => {
  const gateway = await testGateway({ shutdownGrace: 0.1 });
  const app = await testApp(gateway, { fetch: () => new Promise(() => gateway.close()) });
  expect(await statusAt(app.url)).toBe(503);
});

test('gateways share a process, change no globals, and let it exit', async () => {
  const script = `
    import assert from 'node:assert';
    import { serve } from 'browseraccess';
    import { startGateway } from 'browseraccess/gateway';
    const globals = () => [Request, Response, fetch, process.eventNames().map(String).join()];
    const before = globals();
    const gateways = [await startGateway({ port: 0 }), await startGateway({ port: 0 })];
    assert.deepEqual(globals(), before);
    const apps = await Promise.all(['websocket', 'long-poll'].map((transport, index) =>
      serve({ gateway: gateways[index].url, name: 'app', transport, fetch() {} })));
    console.log(apps.map((app) => app.name).join());
    for (const part of [...apps, ...gateways]) await part.close();`;
  expect(await run(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT })).toMatchObject({
    code: 0,
    output: 'app,app\n',
  });
});

test('a promise that fails unheard is logged, and the gateway goes on', async () => {
  const fault = "data:text/javascript,process.on('SIGUSR2', () => Promise.reject(new Error('unheard')))";
  const gateway = await launchGateway([], { nodeFlags: ['--import', fault] });
  onTestFinished(() => gateway.stop());
  gateway.child.kill('SIGUSR2');
  await gateway.printed(/"level":"error".*unheard/);
  expect(await statusAt(`${gateway.url}/_ba/health`)).toBe(200);
});
