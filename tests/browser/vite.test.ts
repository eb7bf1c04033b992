import { writeFileSync } from 'node:fs';
import { createServer } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { launchExpose } from '../helpers/expose.ts';
import { freePort } from '../helpers/processes.ts';
import { ADMIN_KEY, temporaryFolder, testGateway } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';

const { openPage } = useTabs();

test('an exposed Vite dev server hot-reloads', async () => {
  const [root, port] = [temporaryFolder(), await freePort()];
  const setTitle = (title) =>
    writeFileSync(`${root}/main.js`, `document.title = '${title}'; import.meta.hot.accept();`);
  writeFileSync(`${root}/index.html`, '<script type="module" src="/main.js"></script>');
  setTitle('first');
  const vite = await (
    await createServer({ root, configFile: false, logLevel: 'silent', server: { port, strictPort: true } })
  ).listen();
  onTestFinished(() => vite.close());
  const origins = [];
  vite.httpServer.on('upgrade', ({ headers }) => origins.push(headers['x-forwarded-host']));

  const { url } = await launchExpose(
    await testGateway({ domain: 'apps.test', adminKey: ADMIN_KEY }),
    port,
    '--key',
    ADMIN_KEY,
  );
  const page = await openPage(url);
  await expect.poll(() => vite.ws.clients.size).toBe(1);
  await page.evaluate('window.sameDocument = true');
  setTitle('second');
  await expect.poll(() => page.evaluate('[document.title, window.sameDocument]')).toEqual(['second', true]);
  // Vite would fall back on a direct connection if the tunnelled one failed.
  expect(origins).toEqual([new URL(url).host]);
});
