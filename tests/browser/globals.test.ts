import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { jsonAt, textAt, visit } from '../helpers/http.ts';
import { listening, testGateway } from '../helpers/setup.ts';
import { TAB, useTabs } from '../helpers/tabs.ts';
import { visitorSocket } from '../helpers/websocket.ts';

const { openTab } = useTabs();

async function withGlobals() {
  const gateway = await testGateway();
  const tab = await openTab(gateway);
  await tab.page.evaluate(
    `globalThis.native = new Request('/'); import('${gateway.url}/_ba/globals.mjs').then(() => undefined)`,
  );
  return tab;
}

const COPIES = [
  'new Request(r.url, r)',
  'new Request(r)',
  'r.clone()',
  'new Request(new Request(r.clone(), { redirect: "manual" }).clone())',
  'new Request(r.url, { method: r.method, headers: r.headers, body: r.body })',
];

test.each(COPIES)('%s keeps the headers, the body and the WebSocket', async (copy) => {
  const url = await (await withGlobals()).serveFetch(`async (r) => {
    const copy = ${copy};
    if (copy.headers.has('upgrade')) return lib.upgradeWebSocket(copy).response;
    return Response.json([copy.method, ...['cookie', 'origin', 'host'].map((name) => copy.headers.get(name)), await copy.text(), copy.bodyUsed]);
  }`);
  const headers = { Cookie: 'a=1', Origin: 'http://a.test' };
  expect(await jsonAt(url, { method: 'POST', headers, body: 'hello' })).toEqual([
    'POST',
    'a=1',
    'http://a.test',
    new URL(url).host,
    'hello',
    true,
  ]);
  expect((await jsonAt(url, { method: 'TRACE' }))[0]).toBe('TRACE');
  await visitorSocket(url).opened;
});

test("the browser's own functions still take them", async () => {
  const server = createServer(async (request, response) =>
    response
      .writeHead(200, { 'Access-Control-Allow-Origin': '*', 'Access-Control-Allow-Headers': '*' })
      .end(`${request.headers['accept-language']} ${request.headers['content-type']} ${await text(request)}`),
  );
  const target = `http://localhost:${await listening(server)}/`;
  const tab = await withGlobals();
  const seen = await tab.run(async (url) => {
    const request = new Request(url, { method: 'POST', body: new URLSearchParams({ a: 1 }) });
    request.headers.set('Accept-Language', 'fi');
    const response = new Response('kept');
    response.headers.set('X-Later', 'yes');
    const cache = await caches.open('test');
    await cache.put(new Request(url), response);
    return [
      await new Response(request.clone().body).text(),
      await (await fetch(request)).text(),
      (await cache.match(url)).headers.get('x-later'),
      native instanceof Request && Request === lib.Request,
      new Request(url).body,
    ];
  }, target);
  expect(seen).toEqual(['a=1', 'fi application/x-www-form-urlencoded;charset=UTF-8 a=1', 'yes', true, null]);
  // Chromium sends a stream only over HTTP/2, and says so.
  const passed = await visit(await tab.serveFetch(`(r) => fetch(new Request('${target}', r))`), {
    method: 'POST',
    body: 'streamed',
  });
  expect(passed).toMatchObject(TAB === 'firefox' ? { text: expect.stringMatching(/streamed$/) } : { status: 500 });
});

test('without them, a copy that loses its cookies is reported once', async () => {
  const tab = await openTab(await testGateway());
  await tab.page.evaluate('globalThis.warnings = []; console.warn = (line) => warnings.push(line); undefined');
  const url = await tab.serveFetch(
    (request) => new Response(`${new Request(request.url, request).headers.get('cookie')} ${warnings.length}`),
  );
  const withCookie = { headers: { Cookie: 'a=1' } };
  expect([await textAt(url), await textAt(url, withCookie), await textAt(url, withCookie)]).toEqual([
    'null 0',
    'null 1',
    'null 1',
  ]);
});

test('a page may give arrays a toJSON, and a browser may lack `for await` on streams', async () => {
  const tab = await openTab(await testGateway());
  const url = await tab.serveFetch(async (request) => {
    Array.prototype.toJSON = () => 'an array';
    let bytes = 0;
    for await (const chunk of request.body) bytes += chunk.length;
    return new Response(`${bytes}`, { headers: { 'X-A': 'b' } });
  });
  await tab.page.evaluate('delete ReadableStream.prototype[Symbol.asyncIterator]');
  expect(await visit(url, { method: 'POST', body: Buffer.alloc(300_000) })).toMatchObject({
    text: '300000',
    headers: { 'x-a': 'b' },
  });
});

const RESPONSES = [
  `'text'`,
  `''`,
  `null, { status: 204 }`,
  `'é', { status: 404, headers: { 'content-TYPE': 'a/b', 'Set-Cookie': 'a=1', 'X-Number': 1, 'X-Padded': ' a ' } }`,
  `'a', { headers: new Headers([['X-Twice', '1'], ['x-twice', '2']]) }`,
  `'a', { status: '201' }`,
  `'a', { statusText: 'Fine' }`,
  `'a', null`,
  `'a', { status: 204 }`,
  `'a', { status: 99 }`,
  `'a', { headers: { 'a b': 'c' } }`,
  `'a', { headers: { a: '€' } }`,
  `'a', { headers: null }`,
];

test('a response that is built only when read is the same as any other, to a visitor and to code', async () => {
  const tab = await withGlobals();
  // A subclass is never put off.
  const url = await tab.serveFetch(`async (request) => {
    const [, kind, use, index] = new URL(request.url).pathname.split('/');
    const Class = kind === 'lazy' ? Response : class extends Response {};
    const make = [${RESPONSES.map((parts) => `() => new Class(${parts})`)}][index];
    try {
      const response = make();
      if (use === 'changed') response.headers.set('X-Later', 'yes');
      if (use === 'copied') return new Response(response.body && (await new Response(response.body).text()), response);
      if (use !== 'read') return response;
      const { status, statusText, ok, type, url, redirected, headers } = response;
      const facts = [status, statusText, ok, type, url, redirected, [...headers], \`\${response}\`, Object.keys(response)];
      const texts = [await response.clone().text(), response.bodyUsed, await response.text(), response.bodyUsed];
      return Response.json([...facts, ...texts, response instanceof Response, response.constructor === Class]);
    } catch (error) {
      return new Response(error.name, { status: 418 });
    }
  }`);
  const seenAt = async (path) => {
    const { status, statusText, rawHeaders, text } = await visit(url + path);
    return { status, statusText, text, lines: rawHeaders.filter((line) => !line.endsWith(' GMT')) };
  };
  for (const index of RESPONSES.keys()) {
    for (const use of ['sent', 'changed', 'copied', 'read'])
      expect(await seenAt(`/lazy/${use}/${index}`), RESPONSES[index]).toEqual(await seenAt(`/built/${use}/${index}`));
  }
  const isPutOff = "Object.getPrototypeOf(new Response('')) !== Response.prototype";
  expect([await tab.page.evaluate(isPutOff), await textAt(`${url}/lazy/sent/0`)]).toEqual([true, 'text']);
});

test("the browser's functions take a visitor's GET, and one from before the globals is reported", async () => {
  const tab = await withGlobals();
  await tab.page.evaluate('globalThis.warnings = []; console.warn = (line) => warnings.push(line); undefined');
  const url = await tab.serveFetch(async (request) => {
    if (request.url.endsWith('/early'))
      return Response.json([new native.constructor(request).headers.get('x-a'), warnings.length]);
    const cache = await caches.open('visits');
    await cache.put(request, new Response(request.url));
    const text = await (await caches.match(request)).text();
    return Response.json([text, request instanceof Request, new Request(request).headers.get('cookie')]);
  });
  const options = { headers: { Cookie: 'a=1', 'X-A': 'b' } };
  expect(await jsonAt(`${url}/a/../b"`, options)).toEqual([`${url}/b%22`, true, 'a=1']);
  expect(await jsonAt(`${url}/early`, options)).toEqual([null, 1]);
  expect(await jsonAt(`${url}/early`, options)).toEqual(['b', 1]);
});

test('with overrideGlobals, a class that was made before still gets the whole request', async () => {
  const tab = await openTab(await testGateway());
  await tab.page.evaluate('globalThis.Early = class extends Request {}; undefined');
  const url = await tab.serveFetch((request) => new Response(new Early(request).headers.get('x-a')), {
    overrideGlobals: true,
  });
  expect(await textAt(url, { headers: { 'X-A': 'b' } })).toBe('b');
});

test("WebAssembly's imports may be a Proxy that has every name", async () => {
  const tab = await withGlobals();
  const names = await tab.run(async () => {
    const headers = { 'Content-Type': 'application/wasm' };
    const empty = new Response(Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0), { headers });
    return Object.keys(await WebAssembly.instantiateStreaming(empty, new Proxy({}, { get: () => ({}) })));
  });
  expect(names.sort()).toEqual(['instance', 'module']);
});
