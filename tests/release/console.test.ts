import { expect, test } from 'vitest';
import { driveConsole } from '../helpers/console.ts';
import { textAt } from '../helpers/http.ts';
import { ADMIN_KEY } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';
import { current, releases } from './builds.ts';

const { openPage } = useTabs({}, { kind: 'chromium' });
const DRAFT = "export default () => new Response('naïve draft');";

test.each(releases)('what the console of $version saved shows in this one', async (release) => {
  const before = await release.testGateway({ adminKey: ADMIN_KEY });
  const page = await openPage(`${before.url}/#key=${ADMIN_KEY}`);
  const ui = driveConsole(page);
  await ui.fill('Handler code', DRAFT);
  await ui.fill('Name', 'my-draft');
  await ui.click('Publish');
  await ui.link();
  await ui.click('Inbox');
  await ui.fill('Name', 'my-hooks');
  await ui.click('Open inbox');
  await ui.link();
  await page.goto('about:blank');
  await before.close();

  // The same port is the same origin. With no key in the link, only the saved one gets past the key form.
  const gateway = await current.testGateway({ adminKey: ADMIN_KEY, port: before.port });
  await page.goto(gateway.url);
  await ui.click('Open inbox');
  expect(await ui.link()).toMatch('//my-hooks.');
  await ui.click('Playground');
  await ui.shows(DRAFT);
  await ui.click('Publish');
  const url = await ui.link();
  expect([url, await textAt(url)]).toEqual([expect.stringMatching('//my-draft.'), 'naïve draft']);
});
