import { createHash, randomBytes } from 'node:crypto';
import { buildSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { jsonAt, open, statusAt, textAt, visit } from '../helpers/http.ts';
import { ROOT } from '../helpers/processes.ts';
import { TRANSPORTS, testGateway } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';

const { openTab } = useTabs();
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

describe.each(TRANSPORTS)('on %s', (transport) => {
  const setUp = async (options) => {
    const gateway = await testGateway(options);
    return { gateway, tab: await openTab(gateway, { transport }) };
  };

  test('a fetch handler answers at its subdomain', async () => {
    const { gateway, tab } = await setUp();
    const url = await tab.serveFetch((request) => new Response(`${request.method} ${request.url}`), { name: 'App' });
    expect(url).toBe(`http://app.localhost:${gateway.port}`);
    expect(await textAt(`${url}/x?y`)).toBe(`GET ${url}/x?y`);
    expect(await tab.run(() => [app.name, app.state, app.transport])).toEqual(['app', 'online', transport]);
  });

  test('the request shows what browsers drop, also when cloned', async () => {
    const { tab } = await setUp();
    const url = await tab.serveFetch(async (request, info) => {
      const copy = request.clone();
      const texts = [await request.text(), await copy.text()];
      return Response.json({ ...Object.fromEntries(copy.headers), texts, is: request instanceof Request, info });
    });
    const headers = { Cookie: 'a=1', Origin: 'https://o.example', Referer: 'https://r.example/', 'Sec-X': '1' };
    expect(await jsonAt(url, { method: 'POST', body: 'body', headers })).toMatchObject({
      cookie: 'a=1',
      origin: 'https://o.example',
      referer: 'https://r.example/',
      'sec-x': '1',
      host: new URL(url).host,
      'content-length': '4',
      texts: ['body', 'body'],
      is: true,
      info: { address: '127.0.0.1', target: '/', httpVersion: '1.1' },
    });
  });

  test('bodies stream both ways at once', async () => {
    const { tab } = await setUp();
    const url = await tab.serveFetch((request) => new Response(request.body));
    const { request, response } = open(url, { method: 'POST' });
    request.write('one');
    const reply = (await response).setEncoding('utf8').iterator();
    expect((await reply.next()).value).toBe('one');
    request.end('two');
    expect(await Array.fromAsync(reply)).toEqual(['two']);

    const body = randomBytes(12 << 20);
    expect(sha256((await visit(url, { method: 'PUT', body })).bytes)).toBe(sha256(body));
  });

  test('an unmodified Hono app runs, with cookies in and out', async () => {
    const { tab } = await setUp();
    const contents = `
      import { Hono } from 'hono';
      import { getCookie, setCookie } from 'hono/cookie';
      import { cors } from 'hono/cors';
      globalThis.hono = new Hono()
        .use(cors())
        .get('/count', (c) => {
          setCookie(c, 'count', String(Number(getCookie(c, 'count')) + 1));
          setCookie(c, 'other', 'x', { httpOnly: true });
          return c.text('counted');
        })
        .post('/json', async (c) => c.json(await c.req.json(), 201))
        .post('/form', async (c) => c.json(await c.req.parseBody()))
        .get('/away', (c) => c.redirect('/count'));`;
    await tab.page.evaluate(
      buildSync({ stdin: { contents, resolveDir: ROOT }, bundle: true, write: false }).outputFiles[0].text,
    );
    const url = await tab.run(() => start({ fetch: hono.fetch, overrideGlobals: true }));

    const counted = await visit(`${url}/count`, { headers: { Cookie: 'count=41' } });
    expect(counted.headers['set-cookie']).toEqual(['count=42; Path=/', 'other=x; Path=/; HttpOnly']);
    expect(counted.headers['access-control-allow-origin']).toBe('*');
    expect(await visit(`${url}/json`, { method: 'POST', body: '{"a":1}' })).toMatchObject({
      status: 201,
      text: '{"a":1}',
    });
    const headers = { 'Content-Type': 'application/x-www-form-urlencoded' };
    expect(await jsonAt(`${url}/form`, { method: 'POST', body: 'a=b+c', headers })).toEqual({ a: 'b c' });
    expect(await visit(`${url}/away`)).toMatchObject({ status: 302, headers: { location: '/count' } });
    expect(await statusAt(`${url}/none`)).toBe(404);
    expect(await tab.run(async () => (await fetch('data:,x')) instanceof Response)).toBe(true);
  });

  test('a handler that fails gives a bare 500, and the page gets the error', async () => {
    const { tab } = await setUp();
    const url = await tab.serveFetch(async (request) => {
      if (request.url.endsWith('/throw')) throw new Error('secret detail');
    });
    for (const path of ['/throw', '/nothing']) {
      const reply = await visit(url + path);
      expect(reply).toMatchObject({ status: 500, error: 'handler-failed' });
      expect(reply.text).not.toContain('secret');
    }
    expect(await statusAt(await tab.serveHandler(() => new Response('in the wrong option')))).toBe(500);
    expect(await tab.run(() => errors)).toEqual([
      { code: 'handler-failed', message: expect.stringContaining('secret detail') },
      { code: 'invalid-response', message: expect.stringContaining('did not return a Response') },
      { code: 'invalid-response', message: expect.stringContaining('goes in `fetch`') },
    ]);
  });

  test('close frees the name, and a handler that closes its app still answers', async () => {
    const { tab } = await setUp();
    const url = await tab.serveFetch(async () => {
      await app.close();
      return new Response(app.state);
    });
    expect(await textAt(url)).toBe('closed');
    expect(await statusAt(url)).toBe(404);
    expect(await textAt(await tab.serveFetch(() => new Response('again')))).toBe('again');
  });

  test('an app gets its name back after the gateway restarts', async () => {
    const { gateway, tab } = await setUp();
    await tab.serveFetch(() => new Response('first'), { name: 'app' });
    const url = await tab.serveFetch(() => new Response('second'), { name: 'app' });
    expect(url).toContain('//app1.');
    await gateway.close();
    await expect.poll(() => tab.run(() => app.state)).toBe('reconnecting');
    await testGateway({ port: gateway.port });
    await expect.poll(() => tab.run(() => app.state)).toBe('online');
    expect(await textAt(url)).toBe('second');
  });
});
