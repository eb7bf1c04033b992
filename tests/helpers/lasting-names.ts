// What must hold of names on one gateway and in a cluster alike. `start` resolves to three nodes, which may be the same.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { Frame } from '../../client-lib/protocol/wire.ts';
import { metric } from './crowds.ts';
import { statusAt, textAt, visit } from './http.ts';
import { rawTab } from './raw-tab.ts';
import { ADMIN_KEY, createKey, testApp, testProxy } from './setup.ts';

const at = ({ port }) => `http://app.localhost:${port}`;
const saying = (text) => async (request) => new Response(text + (await request.text()));
const waiting = (node) => expect.poll(() => metric(node, 'requests_waiting'));
const app = (node, text, options) => testApp(node, { name: 'app', key: ADMIN_KEY, fetch: saying(text), ...options });

/** A page that goes away when told, having taken in only what it says. */
async function page(node) {
  const tab = await rawTab(node, { key: ADMIN_KEY });
  await tab.register('app');
  return Object.assign(tab, { leave: (received) => tab.send([Frame.Control, 0, { type: 'bye', received }]) });
}

export function testLastingNames(start) {
  test('after a page goes, its visitors wait for an app of the same key, and what the page never got goes there too', async () => {
    const [first, second, third] = await start();
    const old = await page(first);
    const had = visit(at(third));
    await old.next(Frame.Head);
    const received = old.received();
    const bodies = ['', 'small', 'x'.repeat(1e6)];
    const neverGot = bodies.map((body) => textAt(at(third), { method: body ? 'POST' : 'GET', body }));
    for (const _ of bodies) await old.next(Frame.Head);
    old.leave(received);
    expect((await had).error).toBe('tab-gone');
    const later = textAt(at(third));
    await waiting(third).toBe(4);
    await app(second, 'new ');
    expect(await Promise.all([...neverGot, later])).toEqual([...bodies, ''].map((body) => `new ${body}`));
  });

  test("those visitors get 404 in the end, and at once if another key's app takes the name", async () => {
    const [first, second, third] = await start();
    (await page(first)).leave();
    await expect.poll(() => metric(first, 'apps')).toBe(0);
    const visiting = statusAt(at(third));
    await waiting(third).toBe(1);
    const stranger = await app(second, 'stranger', { key: (await createKey(second, {})).key });
    expect([stranger.name, await visiting, await textAt(at(third))]).toEqual(['app', 404, 'stranger']);

    await stranger.close();
    await expect.poll(() => statusAt(at(third))).toBe(404);
    (await page(first)).leave();
    await expect.poll(() => metric(first, 'apps')).toBe(0);
    const unlucky = statusAt(at(third));
    await waiting(third).toBe(1);
    expect(await unlucky).toBe(404);
  });

  test('a reserved name without an app tells visitors to come back', async () => {
    const [first] = await start();
    await createKey(first, { reserved: ['app'] });
    expect(await visit(at(first), { headers: { Accept: 'text/html' } })).toMatchObject({
      status: 503,
      headers: { 'retry-after': '5' },
      text: expect.stringMatching(/<p>.*Come back later/),
    });
  });

  test('ifTaken renames loudly, fails, or stands by, and gives no power over a live app', async () => {
    const [first, second] = await start();
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => undefined);
    const holder = await app(first, 'holder');
    expect([(await app(second, '')).name, warn.mock.lastCall[0]]).toEqual([
      'app1',
      expect.stringContaining('"app" is taken, so this app is "app1"'),
    ]);
    await expect(app(second, '', { ifTaken: 'fail' })).rejects.toMatchObject({ code: 'name-taken' });
    const standby = await app(second, 'standby', { ifTaken: 'wait' });
    expect([standby.state, standby.name, standby.url, holder.state]).toEqual(['standby', 'app', at(second), 'online']);
    expect(await textAt(at(second))).toBe('holder');
    await standby.close();
    await holder.close();
    expect((await app(second, '', { ifTaken: 'fail' })).state).toBe('online');
  });

  test('standbys take over in the order that they came, and no request fails', async () => {
    const nodes = await start();
    const apps = [];
    for (const index of [0, 1, 2, 3]) {
      apps.push(
        await app(nodes[(index * 2) % 3], `${index}`, {
          ifTaken: 'wait',
          transport: index % 2 ? 'long-poll' : 'websocket',
        }),
      );
      // A place in a cluster's line is told apart by the millisecond.
      await sleep(2);
    }
    const answers = [];
    const keepAsking = async (node) => {
      for (let count = 0; count < 5000 && answers.at(-1) !== '3!'; count++)
        answers.push(await textAt(at(node), { method: 'POST', body: '!' }));
    };
    const asking = Promise.all(nodes.map(keepAsking));
    for (const index of [0, 1, 2]) {
      await expect.poll(() => answers.includes(`${index}!`)).toBe(true);
      await apps[index].close();
    }
    await asking;
    expect([...new Set(answers)]).toEqual(['0!', '1!', '2!', '3!']);
  });

  test("when an app dies, a standby of its key takes over at once, and another key's does not", async () => {
    const [first, second, third] = await start();
    const proxy = await testProxy(first);
    const dying = await app(proxy, 'dying', { ifTaken: 'wait' });
    const stranger = await app(second, 'stranger', { ifTaken: 'wait', key: (await createKey(second, {})).key });
    const standby = await app(third, 'standby', { ifTaken: 'wait' });
    proxy.refusing = true;
    proxy.cut();
    await expect.poll(() => standby.state, { timeout: 5000 }).toBe('online');
    expect([await textAt(at(second)), stranger.state]).toEqual(['standby', 'standby']);
    proxy.refusing = false;
    await expect.poll(() => dying.state).toBe('standby');
    expect([dying.name, dying.errors]).toEqual(['app', []]);
  });
}
