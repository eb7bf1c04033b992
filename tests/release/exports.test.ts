import { describe, expect, test } from 'vitest';
import { visit } from '../helpers/http.ts';
import { pageServer, useTabs } from '../helpers/tabs.ts';
import { visitorSocket } from '../helpers/websocket.ts';
import { current, releases } from './builds.ts';
import { atLeast, codeWordsOf } from './documented.ts';

const { openPage } = useTabs({}, { kind: 'chromium' });
const BUILT_IN = [Object.prototype, Function.prototype, null];

const membersOf = (object) =>
  BUILT_IN.includes(object) ? [] : [...Object.getOwnPropertyNames(object), ...membersOf(Object.getPrototypeOf(object))];

/** An internal member can share its name with a word in the docs. Its class's source still has the mark. */
const isInternal = (object, name) => new RegExp(`@internal.*\\n\\s*(?:get )?${name}\\b`).test(`${object.constructor}`);

/** The exports, and the objects that a program is handed while it runs. */
async function objectsOf(build) {
  const { Application, BrowserAccessError, upgradeWebSocket } = build.library;
  const gateway = await build.testGateway();
  const objects = { ...build.library, gateway, application: new Application(), error: new BrowserAccessError('', '') };
  const fetch = (request, info) => {
    const upgrade = upgradeWebSocket(request);
    Object.assign(objects, { info, upgrade, socket: upgrade.socket });
    return upgrade.response;
  };
  objects.app = await build.testApp(gateway, { fetch });
  await visitorSocket(objects.app.url).opened;
  const handler = (request, response) => Object.assign(objects, { request, response }).response.send();
  await visit((await build.testApp(gateway, { handler })).url);
  return objects;
}

/** What a page gets from the gateway's module, and which globals from its classic script. */
async function namesInPage(build) {
  const { url } = await build.testGateway();
  const page = await openPage(await pageServer());
  const exported = await page.evaluate(`import('${url}/browseraccess.mjs').then(Object.keys)`);
  const before = await page.evaluate('Object.keys(globalThis)');
  await page.addScriptTag({ url: `${url}/browseraccess.js` });
  const globals = (await page.evaluate('Object.keys(globalThis)')).filter((name) => !before.includes(name));
  return [...atLeast(10, exported), ...atLeast(5, globals).map((name) => `globalThis.${name}`)];
}

describe.each(releases)('of $version', (release) => {
  test('every entry point and export is still there', () => {
    const kinds = (module) => Object.entries(module).map(([name, value]) => `${typeof value} ${name}`);
    const surfaceOf = ({ manifest, library, gatewayModule }) => [
      ...Object.keys(manifest.exports),
      ...kinds(library),
      ...kinds(gatewayModule).map((entry) => `${entry} of the gateway`),
    ];
    expect(surfaceOf(current)).toEqual(expect.arrayContaining(atLeast(14, surfaceOf(release))));
  });

  test("every name in the gateway's scripts is still there", async () => {
    expect(await namesInPage(current)).toEqual(expect.arrayContaining(await namesInPage(release)));
  });

  test('every documented member is still there', async () => {
    const [documented, before, now] = [codeWordsOf(release), await objectsOf(release), await objectsOf(current)];
    const members = Object.entries(before).flatMap(([owner, object]) =>
      membersOf(object)
        .filter((name) => documented.includes(name) && !isInternal(object, name))
        .map((name) => [owner, name]),
    );
    const isMethod = (object, name) => typeof object[name] === 'function';
    const isKept = ([owner, name]) =>
      name in now[owner] && isMethod(now[owner], name) === isMethod(before[owner], name);
    expect(atLeast(80, members).filter((member) => !isKept(member))).toEqual([]);
  });
});
