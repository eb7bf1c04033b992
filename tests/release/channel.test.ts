import { describe, expect, test } from 'vitest';
import { statusAt, textAt, visit } from '../helpers/http.ts';
import { ADMIN_KEY, admin, createKey, TRANSPORTS, testProxy } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';
import { pairings } from './builds.ts';
import { echo, expectBodyEchoed, expectSocketEchoed } from './echo.ts';

const CASES = pairings.flatMap((pairing) => ['node', 'chromium'].map((kind) => ({ ...pairing, kind })));

describe.each(CASES)('library $client.version in $kind, gateway $server.version', ({ client, server, kind }) => {
  const { openTab } = useTabs({}, { kind, nodeLibrary: client.libraryUrl });

  describe.each(TRANSPORTS)('on %s', (transport) => {
    async function setUp() {
      const gateway = await server.testGateway({ adminKey: ADMIN_KEY });
      const proxy = await testProxy(gateway);
      // A page loads the library from a gateway of the library's own build, and connects to the other.
      const tab = await openTab(await client.testGateway(), {
        gateway: proxy.url,
        key: ADMIN_KEY,
        name: 'app',
        transport,
      });
      return { gateway, proxy, tab, url: `http://app.localhost:${gateway.port}` };
    }

    test('a fetch handler gets the whole head, and the visitor the whole of its answer', async () => {
      const { tab, url } = await setUp();
      await tab.serveFetch((request, { address, target, httpVersion }) => {
        const about = [request.method, request.url, request.headers.get('cookie'), address, target, httpVersion];
        const headers = ['a=1', 'b=2'].map((cookie) => ['Set-Cookie', cookie]);
        return new lib.Response(JSON.stringify(about), { status: 201, statusText: 'Made', headers });
      });
      expect(await visit(`${url}/a/../b?c`, { method: 'PUT', headers: { Cookie: 'd=4' } })).toMatchObject({
        status: 201,
        statusText: 'Made',
        headers: { 'set-cookie': ['a=1', 'b=2'] },
        text: JSON.stringify(['PUT', `${url}/b?c`, 'd=4', '127.0.0.1', '/a/../b?c', '1.1']),
      });
      expect(await tab.run(() => app.transport)).toBe(transport);
      await tab.run(() => app.close());
      expect(await statusAt(url)).toBe(404);
    });

    test('large bodies and WebSockets pass both ways', async () => {
      const { tab, url } = await setUp();
      await tab.serveFetch(echo);
      await expectBodyEchoed(url);
      await expectSocketEchoed(url);
    });

    test('a classic handler answers, as an app and on a path', async () => {
      const { gateway, tab, url } = await setUp();
      await tab.run(async () => {
        const handler = (request, response) => void response.write(request.bodyBytes);
        await lib.BrowserAccess.init(defaults);
        await lib.BrowserAccess.registerApplication('app', new lib.Application(handler));
        await lib.HttpServer.requestUsage(null);
        await lib.HttpServer.registerPathHandler(null, '/echo', handler);
      });
      await expectBodyEchoed(url);
      expect(await textAt(`${gateway.url}/echo`, { method: 'POST', body: 'path' })).toBe('path');
    });

    test('a handler that throws is reported to both the visitor and the page', async () => {
      const { tab, url } = await setUp();
      await tab.serveHandler(() => Promise.reject(new Error('as asked')));
      expect(await visit(url)).toMatchObject({ status: 500, error: 'handler-failed' });
      expect(await tab.run(() => errors)).toMatchObject([{ code: 'handler-failed' }]);
    });

    test('a transfer goes on where a cut link left it', async () => {
      const { proxy, tab, url } = await setUp();
      await tab.serveFetch(echo);
      const tally = proxy.cutEvery(5 << 20);
      await expectBodyEchoed(url);
      expect(tally.cuts).toBeGreaterThan(1);
    });

    test('a key admits within its terms, until it is revoked', async () => {
      const { gateway, tab, url } = await setUp();
      const { id, key } = await createKey(gateway, { names: ['app'] });
      const refusal = (options) =>
        tab.run((more) => start({ fetch() {}, key: undefined, ...more }).catch(({ code }) => code), options);
      expect(await refusal({})).toBe('key-required');
      expect(await refusal({ key: 'wrong' })).toBe('key-invalid');
      expect(await refusal({ key, name: 'other' })).toBe('name-refused');
      await tab.serveFetch(echo, { key });
      expect(await textAt(url)).toBe('hi');
      await admin(gateway, 'DELETE', `keys/${id}`);
      await expect.poll(() => tab.run(() => [app.state, errors[0]?.code])).toEqual(['closed', 'key-revoked']);
    });
  });
});
