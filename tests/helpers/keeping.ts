// What `keep` promises, on one gateway and across a cluster alike.
import { createHash, randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { statusAt, visit } from './http.ts';
import { ADMIN_KEY, createKey, testApp } from './setup.ts';

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

export async function askKept(gateway, path, { method, body, key = ADMIN_KEY } = {}) {
  const options = { method, body: JSON.stringify(body), headers: { Authorization: `Bearer ${key}` } };
  const reply = await visit(`${gateway.url}/_ba/kept${path}`, options);
  return { ...reply, json: /json/.test(reply.headers['content-type']) ? JSON.parse(reply.text) : undefined };
}

/** The requests to `hooks`, oldest first. */
export const keptAt = async (gateway, query = '') =>
  (await askKept(gateway, `/hooks?${query}`)).json.requests.reverse();
export const statesAt = async (gateway) => (await keptAt(gateway)).map(({ state }) => state);
export const post = (gateway, path, body = '', headers = {}) =>
  visit(`http://hooks.localhost:${gateway.port}${path}`, { method: 'POST', body, headers });

/** An app under `hooks`, whose `got` has what reached it. */
export async function receiver(gateway, { answer = () => new Response('thanks'), ...options } = {}) {
  const got = [];
  const fetch = async (request, { target, kept, rawHeaders }) => {
    const body = Buffer.from(await request.arrayBuffer());
    got.push({ method: request.method, target, kept, rawHeaders, body });
    return answer(got.at(-1));
  };
  const app = await testApp(gateway, { name: 'hooks', key: ADMIN_KEY, fetch, ...options });
  return Object.assign(app, { got, targets: () => got.map(({ target }) => target) });
}

/** `start(options)` gives the gateway that the app is at, and the one that senders come to. */
export function testKeeping(start) {
  async function setUp(options = {}, keep = true, key = ADMIN_KEY) {
    const [home, front] = await start({ adminKey: ADMIN_KEY, ...options });
    const owner = typeof key === 'string' ? key : (await createKey(home, key)).key;
    const app = await receiver(home, { keep, key: owner });
    await expect.poll(async () => (await askKept(front, '')).json.length).toBe(1);
    return { home, front, app, key: owner };
  }

  test("the sender gets the app's own answer, whatever its status, and the history has both", async () => {
    const { home, front, app } = await setUp();
    await app.close();
    const back = await receiver(home, { answer: () => new Response('no', { status: 500, headers: { 'X-Why': 'x' } }) });
    const before = Date.now();
    const reply = await post(front, '/a?b', '{"type":"paid"}', { 'BrowserAccess-Kept': '{"id":"forged"}' });
    expect([reply.status, reply.text]).toEqual([500, 'no']);
    await expect.poll(() => statesAt(front)).toEqual(['delivered']);
    const [{ id }] = await keptAt(front);
    expect(back.got).toMatchObject([{ target: '/a?b', kept: { id, attempt: 1 } }]);
    expect(back.got[0].kept.receivedAt).toBeGreaterThanOrEqual(before);
    expect(back.got[0].rawHeaders.flat().join()).not.toContain('forged');
    const { json } = await askKept(front, `/hooks/${id}`);
    expect(json).toMatchObject({ event: 'paid', status: 500, response: { bodyBase64: btoa('no') } });
    expect(json.response.headers).toContainEqual([expect.stringMatching(/x-why/i), 'x']);
  });

  test('only matching requests are kept, and they arrive whole and oldest first', async () => {
    const reply = { status: 200, headers: { 'X-Kept': 'yes' }, body: 'later' };
    const { home, front, app } = await setUp({}, { paths: ['/in/*'], reply });
    await app.close();
    const bodies = [Buffer.alloc(0), randomBytes(25 << 20), randomBytes(70_000), Buffer.of(0, 13, 10)];
    for (const [index, body] of bodies.entries())
      expect(await post(front, `/in/${index}`, body)).toMatchObject({
        status: 200,
        text: 'later',
        headers: { 'x-kept': 'yes' },
      });
    expect((await post(front, '/in/big', '', { 'Content-Length': (25 << 20) + 1 })).status).toBe(413);
    expect((await post(front, '/other')).status).toBeGreaterThan(400);
    expect(await statusAt(`http://hooks.localhost:${front.port}/in/0`)).toBeGreaterThan(400);

    const back = await receiver(home);
    await expect.poll(() => statesAt(front)).toEqual(bodies.map(() => 'delivered'));
    expect(back.got.map(({ body }) => sha256(body))).toEqual(bodies.map(sha256));
  });

  test('a late answer is not waited for, and a late failure is tried again', async () => {
    const { home, front, app } = await setUp();
    await app.close();
    const gate = Promise.withResolvers();
    const answer = ({ kept }) => (kept.attempt === 1 ? gate.promise : new Response('ok'));
    const back = await receiver(home, { keep: { waitSeconds: 0 }, answer });
    expect((await post(front, '/slow')).status).toBe(202);
    gate.resolve(new Response(null, { status: 503 }));
    await expect.poll(() => keptAt(front)).toMatchObject([{ state: 'delivered', attempts: 2, status: 200 }]);
    expect(back.got.map(({ kept }) => kept.attempt)).toEqual([1, 2]);
  });

  test("a sender who has to wait for older requests still gets the app's own answer", async () => {
    const { home, front, app } = await setUp({}, { waitSeconds: 15 });
    await app.close();
    await post(home, '/owed');
    const gate = Promise.withResolvers();
    const back = await receiver(home, { answer: ({ target }) => gate.promise.then(() => new Response(target)) });
    const waiting = post(front, '/next');
    await expect.poll(() => statesAt(front)).toEqual(['owed', 'owed']);
    gate.resolve();
    expect([(await waiting).text, back.targets()]).toEqual(['/next', ['/owed', '/next']]);
  });

  test('delivered requests make room, and owed ones never do', async () => {
    const { front, app } = await setUp({ keepRequestsPerName: 3 });
    for (const path of ['/1', '/2']) await post(front, path);
    await expect.poll(() => statesAt(front)).toEqual(['delivered', 'delivered']);
    await app.close();
    const statuses = [];
    for (const path of ['/3', '/4', '/5', '/6']) statuses.push((await post(front, path)).status);
    expect(statuses).toEqual([202, 202, 202, 503]);
    expect((await keptAt(front)).map(({ target }) => target)).toEqual(['/3', '/4', '/5']);
  });

  test.each(['keepBytes', 'keepBytesPerName'])('%s refuses what does not fit', async (limit) => {
    const { front, app } = await setUp({ [limit]: 2 << 20 });
    await app.close();
    expect((await post(front, '/fits', randomBytes(1_500_000))).status).toBe(202);
    expect(await post(front, '/not', randomBytes(700_000))).toMatchObject({ status: 503, error: 'kept-full' });
    expect((await post(front, '/small', 'x')).status).toBe(202);
    expect((await keptAt(front)).map(({ target }) => target)).toEqual(['/fits', '/small']);
  });

  test('replay, edit, search, export, delete and stop', async () => {
    const { front, app } = await setUp();
    await post(front, '/one', 'abcd', { 'X-GitHub-Event': 'push' });
    const [{ id }] = await keptAt(front);
    await askKept(front, `/hooks/${id}/replay`, { method: 'POST' });
    await askKept(front, `/hooks/${id}/replay`, {
      method: 'POST',
      body: { target: '/two', bodyBase64: btoa('edited') },
    });
    await expect
      .poll(() => app.got.map(({ target, body }) => `${target} ${body}`))
      .toEqual(['/one abcd', '/one abcd', '/two edited']);
    expect(await keptAt(front, 'search=TWO')).toMatchObject([{ replayOf: id, event: 'push' }]);
    const badEdit = await askKept(front, `/hooks/${id}/replay`, {
      method: 'POST',
      body: { headers: [['A', 'b\r\nC: d']] },
    });
    expect([badEdit.status, badEdit.json.message]).toEqual([400, expect.stringMatching(/headers/)]);

    const lines = (await askKept(front, '/hooks/export')).text.trim().split('\n');
    expect(lines.map((line) => atob(JSON.parse(line).bodyBase64))).toEqual(['abcd', 'abcd', 'edited']);
    expect((await askKept(front, `/hooks/${id}`, { method: 'DELETE' })).status).toBe(204);
    expect((await askKept(front, `/hooks/${id}/body`)).status).toBe(404);
    await askKept(front, '/hooks', { method: 'PUT', body: false });
    await post(front, '/direct');
    expect(app.got.at(-1)).toMatchObject({ target: '/direct', kept: undefined });
    expect(await keptAt(front)).toHaveLength(2);
  });

  test("what is kept is its key's alone", async () => {
    const { home, front, app, key } = await setUp({}, true, { reserved: ['hooks'] });
    await app.close();
    await post(front, '/secret');
    const other = (await createKey(home, {})).key;
    await expect.poll(async () => (await askKept(front, '', { key: other })).json).toEqual([]);
    const [{ id }] = await keptAt(front);
    for (const [method, path] of [
      ['GET', ''],
      ['GET', '/export'],
      ['GET', `/${id}/body`],
      ['POST', `/${id}/replay`],
      ['DELETE', `/${id}`],
      ['DELETE', ''],
      ['PUT', ''],
    ]) {
      expect((await askKept(front, `/hooks${path}`, { method, key: other })).status).toBe(404);
      expect((await askKept(front, `/hooks${path}`, { method, key: 'wrong' })).status).toBe(401);
    }
    await expect(receiver(home, { name: 'mine', key: other, keep: true })).rejects.toMatchObject({
      code: 'keep-refused',
    });
    const stranger = await receiver(home, { key: other });
    const back = await receiver(home, { key });
    await expect.poll(back.targets).toEqual(['/secret']);
    expect([stranger.name, stranger.got]).toEqual(['hooks1', []]);
  });

  test("a name that the admin keeps goes to no other key's app", async () => {
    const { home, app } = await setUp();
    await app.close();
    expect((await receiver(home, { key: (await createKey(home, {})).key })).name).toBe('hooks1');
  });
}
