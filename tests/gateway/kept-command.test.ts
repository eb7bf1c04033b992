import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { keptAt, post, receiver } from '../helpers/keeping.ts';
import { CLI, cli, launch } from '../helpers/processes.ts';
import { ADMIN_KEY, listening, testGateway } from '../helpers/setup.ts';

async function setUp(...bodies) {
  const gateway = await testGateway();
  await (await receiver(gateway, { keep: true })).close();
  for (const [index, body] of bodies.entries()) await post(gateway, `/${index}`, body);
  return { gateway, kept: (...words) => cli(['kept', 'hooks', ...words, '--gateway', gateway.url]) };
}

test('a filter that would be ignored is refused, and nothing is deleted', async () => {
  const { gateway, kept } = await setUp('a', 'b');
  for (const flag of ['--limit', '--search']) {
    expect(await kept('clear', flag, '1')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`does not take ${flag}`),
    });
  }
  expect(await keptAt(gateway)).toHaveLength(2);
  await kept('clear', '--state', 'owed');
  expect(await keptAt(gateway)).toEqual([]);
});

test('a list that is not whole says how to go on', async () => {
  const { kept } = await setUp('a', 'b');
  const { stdout, stderr } = await kept('--limit', '1');
  expect(stdout).toMatch(/^.* POST \/1\n$/);
  expect((await kept(...stderr.match(/--before|\d+/g))).output).toMatch(/^.* POST \/0\n$/);
});

test('an export ends quietly when its reader has had enough', async () => {
  const { gateway } = await setUp('a'.repeat(2 ** 21));
  const exporting = launch(process.execPath, [CLI, 'kept', 'hooks', 'export', '--gateway', gateway.url]);
  exporting.child.stdout.destroy();
  expect([await exporting.exited, exporting.stderr]).toEqual([0, '']);
});

test("a server that is no gateway fails in one line, and only this machine's gets BA_ADMIN_KEY", async () => {
  const keys = [];
  const port = await listening(
    createServer(({ headers }, response) => {
      keys.push(headers.authorization);
      response.end('<!doctype html>');
    }),
  );
  // To the system 0.0.0.0 is this machine, and to the command it is not.
  for (const host of ['127.0.0.1', '0.0.0.0']) {
    const { stderr } = await cli(['kept', '--gateway', `${host}:${port}`], {
      env: { BA_ADMIN_KEY: ADMIN_KEY, no_proxy: '*' },
    });
    expect(stderr).toMatch(/^browseraccess: .* is not a gateway's.*\n$/);
  }
  expect(keys).toEqual([`Bearer ${ADMIN_KEY}`, undefined]);
});

test('without a key, it names the flag and the variable that take one', async () => {
  const { url } = await testGateway({ adminKey: ADMIN_KEY });
  expect((await cli(['kept', '--gateway', url])).stderr).toContain('Give it with --key, or in BA_KEY');
});
