import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { stream, textAt, visit } from '../helpers/http.ts';
import { freePort } from '../helpers/processes.ts';
import { TRANSPORTS, testApp, testGateway, testProxy } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';

const { openTab } = useTabs();

async function setUp(transport, options) {
  const gateway = await testGateway(options);
  const proxy = await testProxy(gateway);
  const tab = await openTab(gateway, { transport, gateway: proxy.url, name: 'app' });
  return { gateway, proxy, tab, url: `http://app.localhost:${gateway.port}` };
}

const countRuns = () => {
  seen.runs = (seen.runs ?? 0) + 1;
  return new Response(`run ${seen.runs}`);
};

test.each([
  ['is refused', (cut) => cut()],
  ['hangs', () => false],
])('auto falls back to long-poll when the WebSocket %s', async (_, misbehave) => {
  const { proxy, tab, url } = await setUp('auto');
  proxy.filter = (chunk, _direction, cut) => !chunk.includes('/_ba/socket') || misbehave(cut);
  await tab.serveFetch(countRuns);
  expect([await tab.run(() => app.transport), await textAt(url)]).toEqual(['long-poll', 'run 1']);
});

test('a channel resumes on the other transport', async () => {
  const { proxy, tab, url } = await setUp('auto');
  await tab.serveFetch(countRuns);
  expect(await tab.run(() => app.transport)).toBe('websocket');
  let armed = true;
  proxy.filter = (chunk, direction, cut) => {
    if (chunk.includes('/_ba/socket')) return cut();
    if (direction === 'down' || !armed) return true;
    armed = false;
    return cut();
  };
  expect(await textAt(url)).toBe('run 1');
  await expect.poll(() => tab.run(() => app.transport)).toBe('long-poll');
});

test('a list of gateways is tried in order', async () => {
  const { gateway, tab } = await setUp('auto');
  const dead = `http://localhost:${await freePort()}`;
  expect(await textAt(await tab.serveFetch(countRuns, { gateway: [dead, gateway.url] }))).toBe('run 1');
  const failure = await tab.run(
    (gateway) => start({ gateway, fetch() {} }).catch((error) => [error.code, error.message]),
    dead,
  );
  expect(failure).toEqual(['unreachable', expect.stringContaining(dead)]);
});

describe.each(TRANSPORTS)('on %s', (transport) => {
  test('a request that is lost on its way to the tab is sent again, and runs once', async () => {
    const { proxy, tab, url } = await setUp(transport);
    await tab.serveFetch(countRuns);
    let losses = 0;
    proxy.filter = (chunk, direction, cut) =>
      direction === 'down' && chunk.includes('/lost') && losses++ === 0 ? cut() : true;
    expect([await textAt(`${url}/lost`), await textAt(url), losses]).toEqual(['run 1', 'run 2', 2]);
  });

  test('a download survives cuts', async () => {
    const { proxy, tab, url } = await setUp(transport);
    await tab.serveFetch(() => new Response(new Uint32Array(4 << 20).map((_, index) => index)));
    const tally = proxy.cutEvery(3 << 20);
    const hash = createHash('sha1');
    for await (const chunk of await stream(url)) hash.update(chunk);
    const expected = createHash('sha1').update(new Uint32Array(4 << 20).map((_, index) => index));
    expect(hash.digest('hex')).toBe(expected.digest('hex'));
    expect(tally.cuts).toBeGreaterThan(3);
  });

  test('a tab notices a link that silently drops everything, and returns to its name', async () => {
    const { gateway, proxy, tab, url } = await setUp(transport, { heartbeat: 0.4 });
    await tab.serveFetch(countRuns);
    proxy.filter = () => false;
    await expect.poll(() => tab.run(() => app.state)).toBe('reconnecting');
    expect((await testApp(gateway, { name: 'app' })).name).toBe('app1');
    const waiting = visit(url);
    proxy.filter = () => true;
    expect(await waiting).toMatchObject({ status: 200, text: 'run 1' });
    // A browser may still have a silent connection in its pool, and lose one more poll to it.
    await expect.poll(() => tab.run(() => [app.state, app.name])).toEqual(['online', 'app']);
  });
});
