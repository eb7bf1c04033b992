// What `protect` promises, on one gateway and across a cluster alike.

import { expect, test } from 'vitest';
import { Frame } from '../../client-lib/protocol/wire.ts';
import { statusAt, visit } from './http.ts';
import { keptAt, post, receiver } from './keeping.ts';
import { rawTab } from './raw-tab.ts';
import { ADMIN_KEY, admin, createKey, testApp, testProxy } from './setup.ts';
import { visitorSocket } from './websocket.ts';

export const PASSWORD = 'sésame ouvre';
export const BASIC = { Authorization: `Basic ${Buffer.from(`any:${PASSWORD}`).toString('base64')}` };
export const urlAt = ({ port }, name = 'hooks') => `http://${name}.localhost:${port}`;

export async function submit(url, fields, { headers, ...options } = {}) {
  const body = `${new URLSearchParams(fields)}`;
  const reply = await visit(`${url}/_ba/sign-in`, {
    method: 'POST',
    headers: { Origin: url, ...headers },
    body,
    ...options,
  });
  return { ...reply, Cookie: reply.headers['set-cookie']?.[0].split(';')[0] };
}

export const signIn = async (url, password = PASSWORD) => ({ Cookie: (await submit(url, { password })).Cookie });

/** `start(options)` gives the gateway that the app is at, and the one that visitors come to. */
export function testProtecting(start) {
  async function setUp(protect = { password: PASSWORD }, options = {}) {
    const [home, front] = await start({ adminKey: ADMIN_KEY });
    return { home, front, url: urlAt(front), app: await receiver(home, { protect, ...options }) };
  }

  test('only the password gets in, by form, Basic or Bearer, and the app sees none of them', async () => {
    const { url, app } = await setUp();
    const refused = await visit(`${url}/a`, { method: 'POST', body: 'x' });
    expect(refused).toMatchObject({
      status: 401,
      error: 'sign-in-required',
      headers: { 'www-authenticate': expect.stringMatching(/^Basic/) },
    });
    expect(await statusAt(url, { auth: 'any:wrong' })).toBe(401);
    await expect(visitorSocket(url).opened).rejects.toThrow('401');
    expect(app.got).toEqual([]);

    const { Cookie } = await signIn(url);
    const bearer = `Bearer ${Buffer.from(PASSWORD.normalize('NFD')).toString('latin1')}`;
    for (const headers of [BASIC, { Authorization: bearer }, { Cookie }, { Cookie, ...BASIC }])
      expect(await statusAt(url, { headers: { ...headers, 'BrowserAccess-User': 'forged' } })).toBe(200);
    expect(app.got.flatMap(({ rawHeaders }) => rawHeaders.flat()).join()).not.toMatch(/cookie|authorization|forged/i);

    await visit(url, { headers: { Cookie: `a=1; ${Cookie}; b=2`, Authorization: 'Bearer the-apps-own' } });
    expect(Object.fromEntries(app.got.at(-1).rawHeaders)).toMatchObject({
      Cookie: 'a=1; b=2',
      Authorization: 'Bearer the-apps-own',
    });
  });

  test('a sign-in outlasts its app, opens no other, and ends with its password', async () => {
    const { home, front, url, app } = await setUp();
    const headers = await signIn(url);
    await receiver(home, { name: 'other', protect: { password: PASSWORD } });
    expect(await statusAt(urlAt(front, 'other'), { headers })).toBe(401);
    let last = app;
    for (const [options, status] of [
      [{ protect: { password: PASSWORD, except: ['/new'] } }, 200],
      [{ protect: { password: 'changed' } }, 401],
      [{ protect: { password: PASSWORD }, key: (await createKey(home, {})).key }, 401],
      [{}, 200],
    ]) {
      await last.close();
      last = await receiver(home, options);
      await expect.poll(() => statusAt(url, { headers })).toBe(status);
      expect(last.got.flatMap(({ rawHeaders }) => rawHeaders.flat()).join()).not.toMatch(/cookie/i);
      expect(last.got).toHaveLength(status === 200 ? 1 : 0);
    }
  });

  test('addresses come first, and open paths need neither', async () => {
    const { url, app } = await setUp({ password: PASSWORD, addresses: ['127.0.0.2/31'], except: ['/hooks/*'] });
    expect(await visit(url, { headers: { ...BASIC, 'X-Forwarded-For': '127.0.0.3' } })).toMatchObject({
      status: 403,
      error: 'address-refused',
    });
    expect((await submit(url, { password: PASSWORD })).status).toBe(403);
    expect(await statusAt(url, { localAddress: '127.0.0.3' })).toBe(401);
    expect(await statusAt(`${url}/in`, { localAddress: '127.0.0.3', headers: BASIC })).toBe(200);
    expect(await statusAt(`${url}/hooks/../admin`)).toBe(403);
    expect(await statusAt(`${url}/hooks/a`, { headers: { 'X-Original-URL': '/admin' } })).toBe(403);
    expect(await statusAt(`${url}/hooks/a`, { headers: BASIC })).toBe(200);
    expect(app.targets()).toEqual(['/in', '/hooks/a']);
    expect(app.got[1].rawHeaders.flat().join()).not.toMatch(/authorization/i);
  });

  test('nothing unauthorised is kept while the app is away', async () => {
    const { front, app } = await setUp({ password: PASSWORD, except: ['/open'] }, { keep: true });
    await app.close();
    await expect.poll(async () => (await post(front, '/open')).status).toBe(202);
    expect((await post(front, '/no')).status).toBe(401);
    expect((await post(front, '/yes', '', BASIC)).status).toBe(202);
    const kept = await keptAt(front);
    expect(new Set(kept.map(({ target }) => target))).toEqual(new Set(['/open', '/yes']));
  });

  test('it holds while a page reloads', async () => {
    const [home, front] = await start({ adminKey: ADMIN_KEY });
    const tab = await rawTab(home, { key: ADMIN_KEY });
    tab.send([Frame.Control, 0, { type: 'register', app: 1, name: 'hooks', protect: { password: PASSWORD } }]);
    await expect.poll(() => statusAt(urlAt(front))).toBe(401);
    tab.socket.close(1001);
    await expect.poll(async () => (await admin(home, 'GET', 'apps')).body).toEqual([]);
    expect(await statusAt(urlAt(front))).toBe(401);
  });

  test("a request that waited for an open app meets the standby's policy", async () => {
    const [home, front] = await start({ adminKey: ADMIN_KEY });
    const proxy = await testProxy(home);
    const open = await testApp(proxy, { name: 'hooks', key: ADMIN_KEY });
    expect(await statusAt(urlAt(front))).toBe(200);
    proxy.close();
    await expect.poll(async () => (await admin(front, 'GET', 'apps')).body[0].state).toBe('reconnecting');
    const waiting = [statusAt(`${urlAt(front)}/no`), statusAt(`${urlAt(front)}/yes`, { headers: BASIC })];
    const standby = await receiver(home, { ifTaken: 'wait', protect: { password: PASSWORD } });
    expect([...(await Promise.all(waiting)), open.state]).toEqual([401, 200, 'reconnecting']);
    expect(standby.targets()).toEqual(['/yes']);
  });
}
