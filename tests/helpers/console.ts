import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { ROOT } from './processes.ts';

const AXE = readFileSync(`${ROOT}/node_modules/axe-core/axe.min.js`, 'utf8');
const SHOWN = ':is([role=tabpanel]:not([hidden]), footer, .narrow, [role=tablist])';

/** In one step, since a redraw may move or replace a button between aiming the mouse and pressing it. */
function clickIfReady(query, name) {
  const button = [...document.querySelectorAll(query)].find((found) =>
    (found.ariaLabel ?? found.textContent).trim().startsWith(name),
  );
  if (!button?.checkVisibility() || button.disabled) return false;
  button.focus();
  button.click();
  return true;
}

/** Works a console page as a person would: by what is visible, and by its labels. */
export function driveConsole(page) {
  const find = async (selector, text) => {
    const search = (query, wanted) =>
      [...document.querySelectorAll(query)].find((found) =>
        (found.ariaLabel ?? found.textContent).trim().startsWith(wanted),
      );
    return page.waitForFunction(search, { polling: 20, timeout: 10_000 }, `${SHOWN} :is(${selector})`, text);
  };
  const field = async (label) =>
    (await find('label, [aria-label]', label)).evaluateHandle((found) => found.control ?? found);
  const ui = {
    page,
    field,
    click: (name) =>
      expect
        .poll(() => page.evaluate(clickIfReady, `${SHOWN} :is(button, summary)`, name), { message: name })
        .toBe(true),
    choose: async (label, value) => (await field(label)).select(value),
    async fill(label, text) {
      await (await field(label)).focus();
      await page.keyboard.down('Control');
      await page.keyboard.press('a');
      await page.keyboard.up('Control');
      await page.keyboard.sendCharacter(text);
    },
    text: () => page.evaluate('document.body.innerText'),
    shows: (text) => expect.poll(ui.text).toContain(text),
    link: async () => (await find('.published a', 'http')).evaluate((link) => link.textContent),
    /** What a button puts on the clipboard, read back by pasting it. */
    async copied(button) {
      // The word shows so briefly that polling could miss it.
      const watch = await page.evaluateHandle(() => ({
        copied: new Promise((resolve) => {
          const look = () => document.body.textContent.includes('Copied') && resolve();
          new MutationObserver(look).observe(document.body, { subtree: true, childList: true, characterData: true });
        }),
      }));
      await ui.click(button);
      await watch.evaluate(({ copied }) => copied);
      const area = await page.evaluateHandle('document.body.appendChild(document.createElement("textarea"))');
      await area.focus();
      await page.keyboard.down('Control');
      await page.keyboard.press('v');
      await page.keyboard.up('Control');
      return area.evaluate((element) => [element.value, element.remove()][0]);
    },
    /** In both themes and at phone width: no finding of axe-core, and nothing wider than the screen. */
    async expectAccessible() {
      await page.evaluate(AXE);
      for (const [scheme, width] of [
        ['dark', 360],
        ['light', 1200],
      ]) {
        await page.emulateMediaFeatures([{ name: 'prefers-color-scheme', value: scheme }]);
        await page.setViewport({ width, height: 800 });
        const { violations } = await page.evaluate('axe.run({ preload: false })');
        expect(violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${scheme} ${id}: ${html}`))).toEqual([]);
        expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(width);
      }
    },
  };
  return ui;
}

/** How many entries one of the console's databases has, once the writes before this are done. */
export const savedCount = (page, name) =>
  page.evaluate(
    (database) =>
      new Promise((resolve) => {
        indexedDB.open(database).onsuccess = ({ target: { result } }) => {
          result.transaction('entries').objectStore('entries').count().onsuccess = ({ target }) =>
            resolve(target.result);
        };
      }),
    `browseraccess.${name}`,
  );
