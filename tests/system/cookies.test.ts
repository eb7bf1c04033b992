import { Response } from 'browseraccess';
import { expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../helpers/browser.ts';
import { makeCertificate } from '../helpers/servers.ts';
import { ADMIN_KEY, temporaryFolder, testApp, testGateway } from '../helpers/setup.ts';

test.each(['http', 'https'])(
  "over %s, a browser that an app's cookies lock out is told why, and how to get back in",
  async (scheme) => {
    const domain = `apps.${scheme}.test`;
    const { certFile, keyFile } = await makeCertificate(temporaryFolder(), [domain, `*.${domain}`]);
    const tls = scheme === 'https' && { httpsPort: 0, tlsCert: certFile, tlsKey: keyFile };
    const gateway = await testGateway({ domain, adminKey: ADMIN_KEY, ...tls });
    const headers = Array.from({ length: 9 }, (_, index) => [
      'Set-Cookie',
      `c${index}=${'x'.repeat(4000)}; Domain=${domain}`,
    ]);
    const { url } = await testApp(gateway, {
      name: 'app',
      key: ADMIN_KEY,
      fetch: () => new Response('set', { headers }),
    });
    const browser = await launchBrowser('chromium', { acceptInsecureCerts: true });
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.goto(url);
    const locked = await page.goto(url.replace('app.', ''));
    expect([locked.status(), locked.headers()['content-type']]).toEqual([431, 'text/html; charset=utf-8']);
    expect(await page.evaluate('document.body.innerText')).toMatch(/too many cookies.*delete this site's cookies/s);
    await page.browser().deleteCookie(...(await page.browser().cookies()));
    expect((await page.reload()).status()).toBe(200);
  },
);
