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
