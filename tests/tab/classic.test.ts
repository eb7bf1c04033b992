import { describe, expect, test } from 'vitest';
import { jsonAt, statusAt, textAt, visit } from '../helpers/http.ts';
import { TRANSPORTS, testApp, testGateway } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';

const { openTab } = useTabs();

async function setUp(transport) {
  const gateway = await testGateway();
  const open = async () => {
    const tab = await openTab(gateway, { transport });
    await tab.run(() => {
      globalThis.say = (text) => (_request, response) => {
        response.bodyText = text;
        response.send();
      };
    });
    return tab;
  };
  return { gateway, tab: await open(), open };
}

describe.each(TRANSPORTS)('on %s', (transport) => {
  test('calls made before init wait for it', async () => {
    const { gateway, tab } = await setUp(transport);
    const result = await tab.run(async () => {
      const before = lib.BrowserAccess.type;
      const registering = lib.BrowserAccess.registerApplication('app', say('one'));
      lib.BrowserAccess.init(defaults);
      return [before, await registering, lib.BrowserAccess.type];
    });
    const url = `http://app.localhost:${gateway.port}`;
    expect(result).toEqual(['none', url, 'gateway']);
    expect(await tab.run(() => lib.BrowserAccess.registerApplication('APP', say('two')))).toBe(url);
    expect(await textAt(url)).toBe('two');
    expect(await tab.run(() => lib.BrowserAccess.unregisterApplication('app'))).toBe(true);
    expect(await tab.run(() => lib.BrowserAccess.unregisterApplication('app'))).toBe(false);
    expect(await statusAt(url)).toBe(404);
  });

  test('HttpServer registers sandboxed path handlers and applications', async () => {
    const { gateway, tab, open } = await setUp(transport);
    const urls = await tab.run(async () => {
      const { HttpServer } = lib;
      HttpServer.requestUsage(globalThis, defaults);
      const hook = await HttpServer.registerPathHandler(globalThis, 'hook', (_request, response) => {
        response.headers = { 'Set-Cookie': 'a=1', 'Clear-Site-Data': '"*"', 'X-Kept': 'yes' };
        response.send();
      });
      const taken = await HttpServer.registerPathHandler(globalThis, '/_ba/health', say(''));
      return [hook, taken, await HttpServer.registerApplication(globalThis, 'app', say('app')), HttpServer.running];
    });
    expect(urls).toEqual([`${gateway.url}/hook`, null, `http://app.localhost:${gateway.port}`, true]);
    const { headers } = await visit(`${urls[0]}?query`);
    expect(headers['x-kept']).toBe('yes');
    expect(headers['content-security-policy']).toMatch(/^sandbox(?!.*allow-same-origin)/);
    expect([headers['set-cookie'], headers['clear-site-data']]).toEqual([undefined, undefined]);
    expect(await statusAt(`${urls[0]}/below`)).toBe(404);

    const rival = await open();
    const claim = async () => {
      await lib.HttpServer.requestUsage(globalThis, defaults);
      return lib.HttpServer.registerPathHandler(globalThis, '/hook', say('rival'));
    };
    expect(await rival.run(claim)).toBe(null);
    expect(await rival.run(() => lib.HttpServer.unregisterPathHandler(globalThis, '/hook'))).toBe(false);
    expect(
      await tab.run(async () => [await lib.HttpServer.unrequestUsage(globalThis), lib.HttpServer.running]),
    ).toEqual([true, false]);
    expect(await statusAt(urls[2])).toBe(404);
    expect(await textAt(await rival.run(claim))).toBe('rival');
  });

  test('the request and response objects', async () => {
    const { tab } = await setUp(transport);
    const url = await tab.serveHandler((wrapper, reply) => {
      wrapper.initWrappedJSObject();
      reply.initWrappedJSObject();
      const [request, response] = [wrapper.wrappedJSObject, reply.wrappedJSObject];
      const { bodyText, url, version, method, queryString, headers } = request;
      response.status = 201;
      response.bodyText = JSON.stringify([
        bodyText,
        url,
        version,
        method,
        queryString,
        headers['x-a'],
        request.getHeader('X-A'),
      ]);
      response.headers['X-Direct'] = 1;
      for (const name of [
        'X-List',
        'Set-Cookie',
        'WWW-Authenticate',
        'Proxy-Authenticate',
        'X-Replaced',
        'X-Cleared',
      ]) {
        response.setHeader(name, 'a', true);
        response.setHeader(name.toLowerCase(), 'b', true);
      }
      response.setHeader('x-replaced', 'c', false);
      response.setHeader('X-Cleared', '', false);
      setTimeout(() => reply.send());
    });
    const reply = await visit(`${url}/a/b?q=1`, { method: 'POST', body: 'žaba', headers: { 'X-A': ['1', '2'] } });
    expect([reply.status, JSON.parse(reply.text)]).toEqual([201, ['žaba', '/a/b', '1.1', 'POST', 'q=1', '1,2', '1,2']]);
    expect(reply.rawHeaders.slice(0, 19).join('|')).toBe(
      'X-Direct|1|X-List|a,b|Set-Cookie|a|Set-Cookie|b|WWW-Authenticate|a|WWW-Authenticate|b|' +
        'Proxy-Authenticate|a|Proxy-Authenticate|b|X-Replaced|c|Content-Length',
    );
  });
});

test('an Application picks the longest match, and nests', async () => {
  const { tab } = await setUp('auto');
  const url = await tab.run(() => {
    const inner = new lib.Application(say('inner default')).addResource('/users/*', say('users'));
    inner.addResource('/api/full', say('full'));
    const handler = new lib.Application(say('default'));
    handler.addResource('/a/b/*', say('long')).addResource('/a/*', say('short')).addResource('/a/b/c', say('exact'));
    handler
      .addResource('/api/*', inner)
      .addResource('/žaba', say('frog'))
      .addResource('/bare/*', new lib.Application());
    return start({ handler });
  });
  const expected = {
    '/a': 'short',
    '/a/': 'short',
    '/ab': 'default',
    '/a/b': 'long',
    '/a/bc': 'short',
    '/a/b/c?x': 'exact',
    '/a/b/c/': 'long',
    '/api/users/7': 'users',
    '/api/full': 'full',
    '/api': 'inner default',
    '/%c5%beaba': 'frog',
    '/bare/x': 'Nothing is at this address.\n',
  };
  for (const [path, text] of Object.entries(expected)) expect([path, await textAt(url + path)]).toEqual([path, text]);
});

test('adapters are tried in order, and the gateway last', async () => {
  const { tab, open } = await setUp('auto');
  const addAdapters = async (works) => {
    const tried = [];
    for (const type of ['first', 'second', 'third']) {
      const connect = async () => {
        tried.push(type);
        if (type !== works) throw new Error('down');
        return { registerApplication: (name) => `${type}:${name}` };
      };
      lib.ReverseHttpServiceAdapters.addAdapter({ type, connect });
    }
    const type = await lib.BrowserAccess.init(defaults);
    const handler = (request, response) => say(JSON.stringify(request.url))(request, response);
    return { tried, type, url: await lib.BrowserAccess.registerApplication('app', handler) };
  };
  expect(await tab.run(addAdapters, 'second')).toEqual({
    tried: ['first', 'second'],
    type: 'second',
    url: 'second:app',
  });
  const fallback = await (await open()).run(addAdapters, 'none');
  expect(fallback).toMatchObject({ tried: ['first', 'second', 'third'], type: 'gateway' });
  expect(await jsonAt(`${fallback.url}/x`)).toBe('/x');
});

test('the Reverse HTTP adapter serves, survives a restart, and unregisters', async () => {
  const { gateway, tab } = await setUp('auto');
  await testApp(gateway, { name: 'app' });
  const [type, url] = await tab.run(async () => {
    const { BrowserAccess, ReverseHttpServiceAdapters: adapters } = lib;
    for (const path of ['/_ba/none', '/_ba/reversehttp'])
      adapters.addAdapter(adapters.reverseHttp(defaults.gateway + path));
    const handler = (request, response) => {
      if (request.url === '/fail') throw new Error('expected by the test');
      response.setHeader('Set-Cookie', 'a=1');
      response.write(`${request.method} ${request.queryString} ${request.address} ${request.bodyBytes}`);
    };
    return [await BrowserAccess.init(), await BrowserAccess.registerApplication('app', handler)];
  });
  expect([type, url]).toEqual(['reverse-http', `http://app1.localhost:${gateway.port}`]);
  const reply = await visit(`${url}/?q`, { method: 'PUT', body: Buffer.of(13, 10, 255) });
  expect([reply.text, reply.headers['set-cookie'], await statusAt(`${url}/fail`)]).toEqual([
    'PUT q 127.0.0.1 13,10,255',
    ['a=1'],
    500,
  ]);
  await gateway.close();
  await testGateway({ port: gateway.port });
  await expect.poll(() => statusAt(url)).toBe(200);
  expect([await tab.run(() => lib.BrowserAccess.unregisterApplication('app')), await statusAt(url)]).toEqual([
    true,
    404,
  ]);
});
