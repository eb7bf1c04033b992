import { describe, expect, test } from 'vitest';
import { statusAt, textAt, visit } from '../helpers/http.ts';
import { TRANSPORTS, testGateway } from '../helpers/setup.ts';
import { pageServer, useTabs } from '../helpers/tabs.ts';

const { openPage, openTab } = useTabs();

const servingPage = (gateway, transport) => `<script type="module">
  import { serve } from '${gateway.url}/browseraccess.mjs';
  const loadedAt = performance.timeOrigin;
  window.app = await serve({ name: 'app', transport: '${transport}', fetch: () => new Response(loadedAt) });
</script>`;
const nameIn = async (page) => (await page.waitForFunction('window.app?.name', { polling: 20 })).jsonValue();

test('a page written for the API of 2011 works with the classic script', async () => {
  const gateway = await testGateway();
  const html = `<script src="${gateway.url}/browseraccess.js"></script><script>
    BrowserAccess.init();
    var site = new Application();
    BrowserAccess.registerApplication('app', site);
    site.addResource('/pond/*', function (request, response) {
      response.bodyText = 'žaba at ' + request.url;
      response.headers['Content-Length'] = response.bodyText.length;
      response.send();
    });
  </script>`;
  await openPage(await pageServer({ '/': html }));
  await expect.poll(() => textAt(`http://app.localhost:${gateway.port}/pond/1`)).toBe('žaba at /pond/1');
});

test('a gateway without keys refuses a foreign page, and says why', async () => {
  const gateway = await testGateway();
  const page = await openPage((await pageServer()).replace('localhost', 'foreign.test'));
  for (const transport of TRANSPORTS) {
    const code = await page.evaluate(`import('${gateway.url}/browseraccess.mjs')
      .then(({ serve }) => serve({ transport: '${transport}', fetch() {} })).catch((error) => error.code)`);
    expect(code).toBe('origin-refused');
  }
});

test('a path handler cannot reach the storage of the gateway origin', async () => {
  const gateway = await testGateway();
  const tab = await openTab(gateway);
  const url = await tab.run(async () => {
    await lib.HttpServer.requestUsage(window);
    return lib.HttpServer.registerPathHandler(window, 'probe', (_request, response) => {
      response.setHeader('Content-Type', 'text/html');
      response.bodyText = '<script>try { localStorage.length } catch (error) { document.title = error.name }</script>';
      response.send();
    });
  });
  expect(await (await openPage(url)).title()).toBe('SecurityError');
});

describe.each(TRANSPORTS)('on %s', (transport) => {
  test('reloading keeps the name, and closing frees it at once', async () => {
    const gateway = await testGateway({ nameHold: 600 });
    const url = `http://app.localhost:${gateway.port}`;
    const page = await openPage(await pageServer({ '/': servingPage(gateway, transport) }));
    expect(await nameIn(page)).toBe('app');
    const before = await textAt(url);
    await page.reload();
    expect(await nameIn(page)).toBe('app');
    expect(await textAt(url)).not.toBe(before);
    await page.close();
    await expect.poll(() => statusAt(url)).toBe(404);
  });

  test('going back brings the app back', async () => {
    const gateway = await testGateway({ nameHold: 600 });
    const url = `http://app.localhost:${gateway.port}`;
    const origin = await pageServer({ '/': servingPage(gateway, transport) });
    const page = await openPage(origin);
    await nameIn(page);
    await page.goto(`${origin}/elsewhere`);
    await expect.poll(() => statusAt(url)).toBe(404);
    await page.evaluate('setTimeout(() => history.back())');
    await expect.poll(() => statusAt(url)).toBe(200);
  });

  test('a duplicated tab gets a name of its own', async () => {
    const gateway = await testGateway();
    const page = await openPage(await pageServer({ '/': servingPage(gateway, transport) }));
    await nameIn(page);
    const original = await textAt(`http://app.localhost:${gateway.port}`);
    await page.evaluate('window.copy = window.open(location.href), 0');
    await expect.poll(() => statusAt(`http://app1.localhost:${gateway.port}`)).toBe(200);
    await page.evaluate('copy.close()');
    await expect.poll(() => statusAt(`http://app1.localhost:${gateway.port}`)).toBe(404);
    expect(await textAt(`http://app.localhost:${gateway.port}`)).toBe(original);
  });

  test('a hidden tab holds a lock, and answers without any timer', async () => {
    const tab = await openTab(await testGateway(), { transport });
    const url = await tab.serveFetch((request) => new Response(request.body));
    await openPage(tab.origin);
    expect(await tab.run(async () => (await navigator.locks.query()).held.map(({ name }) => name))).toEqual([
      'browseraccess',
    ]);
    await tab.run(() => {
      window.setTimeout = window.setInterval = window.requestAnimationFrame = () => 0;
    });
    for (const size of [1, 1e6, 1])
      expect((await visit(url, { method: 'POST', body: Buffer.alloc(size) })).bytes.length).toBe(size);
  });

  test('a worker serves', async () => {
    const gateway = await testGateway();
    const origin = await pageServer({
      '/': '<script>new Worker("/worker.js", { type: "module" })</script>',
      '/worker.js': `import { serve } from '${gateway.url}/browseraccess.mjs';
        serve({ name: 'app', transport: '${transport}', fetch: () => new Response(self.constructor.name) });`,
    });
    await openPage(origin);
    await expect
      .poll(() => visit(`http://app.localhost:${gateway.port}`))
      .toMatchObject({ text: 'DedicatedWorkerGlobalScope' });
  });
});

test('ten tabs on long-poll all answer, with no heartbeat to free a connection', async () => {
  const gateway = await testGateway({ heartbeat: 600 });
  const urls = [];
  for (let index = 0; index < 10; index++) {
    urls.push(await (await openTab(gateway, { transport: 'long-poll' })).serveFetch(() => new Response(app.url)));
  }
  for (const url of urls) expect(await textAt(url)).toBe(url);
  expect(await Promise.all(urls.map((url) => textAt(url)))).toEqual(urls);
});
