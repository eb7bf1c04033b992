import { expect, onTestFinished, test } from 'vitest';
import { driveConsole } from '../helpers/console.ts';
import { AUTO_DOMAINS, createLab } from '../helpers/lab.ts';
import { ADMIN_KEY } from '../helpers/setup.ts';

test("the console's Status walks an owner from a silent router to a phone that gets in", async () => {
  const lab = await createLab();
  await lab.startDns(AUTO_DOMAINS);
  await (await lab.startGateway()).printed(/Next step/);
  const browser = await lab.launchBrowser();
  onTestFinished(() => browser.close());
  const ui = driveConsole(await browser.newPage());
  await ui.page.goto(`http://192.168.50.2:8080/#key=${ADMIN_KEY}`);
  await ui.click('Status');
  await ui.shows('Turn UPnP on');
  expect(await ui.copied('Copy')).toMatch(/^TCP 80 to 192.168.50.2:8080\nTCP 443 to 192.168.50.2:8443\nUDP 53/);
  await ui.expectAccessible();

  await lab.startRouter();
  await ui.shows('Turn Wi-Fi off');
  await ui.expectAccessible();
  await ui.page.setViewport({ width: 390, height: 800 });
  expect(await lab.curl(await ui.link())).toContain('It works');
  await ui.shows('Apps can be reached');
});
