// What the visitor sent is what the handler reads, and what the handler wrote is what the visitor gets.
import { once } from 'node:events';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { headerPairs } from '../../client-lib/protocol/http.ts';
import { exchangeRaw, visit } from '../helpers/http.ts';
import { ADMIN_KEY, TRANSPORTS } from '../helpers/setup.ts';
import { pageServer, useTabs } from '../helpers/tabs.ts';
import { gatewayWithTls, visitorOf } from '../helpers/visitors.ts';

const { openTab } = useTabs();

const describeRequest = async (request, info) => {
  const { method, url } = request;
  const body = [...new Uint8Array(await request.arrayBuffer())];
  return Response.json({ ...info, method, url, body, headers: Object.fromEntries(request.headers) });
};

async function setUp(transport, version, files) {
  const gateway = await gatewayWithTls();
  const tab = await openTab(gateway, { transport, key: ADMIN_KEY, name: 'shop' }, files);
  return { gateway, tab, visitor: visitorOf(version, gateway) };
}

describe.each(TRANSPORTS.flatMap((transport) => ['1.1', '2.0'].map((version) => [transport, version])))(
  'on %s, for an HTTP/%s visitor',
  (transport, version) => {
    test('the request arrives as sent', async () => {
      const { gateway, tab, visitor } = await setUp(transport, version);
      await tab.serveFetch(describeRequest);
      for (const target of ['/(shop)/a%2Fb//c?q=x%20y+z&q=', '//a/../%2e%2e/b\\c', '/%zz?%', '/a?']) {
        expect(await visitor.json(target)).toMatchObject({ target, httpVersion: version });
      }
      expect((await visitor.json('/(shop)/a%2Fb//c?q=x%20y+z&q=')).url).toMatch(
        /shop\.localhost:\d+\/\(shop\)\/a%2Fb\/\/c\?q=x%20y\+z&q=$/,
      );

      for (const body of [
        Buffer.from('{ "total": 2.50 }'),
        Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)),
      ]) {
        expect((await visitor.json('/', { method: 'POST', body })).body).toEqual([...body]);
      }
      for (const method of ['PROPFIND', 'TRACE', 'PATCH'])
        expect((await visitor.json('/', { method })).method).toBe(method);
      expect(
        (await visitor.json('/', { method: 'PUT', headers: { 'content-length': 0 } })).headers['content-length'],
      ).toBe('0');

      const headers = {
        'x-forwarded-for': '192.0.2.1',
        'x-real-ip': '192.0.2.1',
        cookie: ['a=1', 'b=2'],
        'x-empty': '',
        'x-latin': 'é',
      };
      const described = await visitor.json('/', { headers });
      expect(JSON.stringify(described)).not.toContain('192.0.2.1');
      expect(described.address).toBe('127.0.0.1');
      expect(described.headers).toMatchObject({
        'x-forwarded-for': '127.0.0.1',
        cookie: 'a=1; b=2',
        'x-empty': '',
        via: `${version} browseraccess`,
      });
      expect(described.headers['x-latin']).toBe('é');
      if (version === '2.0') expect((await visitorOf(version, gateway, 'SHOP.Example.org.').get()).status).toBe(200);
    });

    test('Expect gets 100, and then the answer', async () => {
      const { tab, visitor } = await setUp(transport, version);
      await tab.serveFetch(async (request) => new Response(await request.text()));
      const { request, head } = visitor.start('/', { method: 'POST', headers: { expect: '100-continue' } });
      await once(request, 'continue');
      request.end('hello');
      expect((await (await head).body.toArray()).join('')).toBe('hello');
    });

    test('the response arrives as written', async () => {
      const { tab, visitor } = await setUp(transport, version);
      const lines = [
        ['Z-First', ''],
        ['Set-Cookie', 'a=1; Expires=Wed, 21 Oct 2037 07:28:00 GMT'],
        ['Set-Cookie', 'b=2'],
        ['WWW-Authenticate', 'Digest realm="a, b c", qop=auth'],
        ['WWW-Authenticate', 'Basic realm="x"'],
        ['Cache-Control', 'no-store'],
        ['Content-Length', '2'],
        ['Content-Disposition', 'attachment; filename="é"'],
        ['Location', '../a b'],
      ];
      await tab.run((headers) => {
        const fetch = (request, info) => {
          info.earlyHints({ Link: '</a.css>; rel=preload' });
          const Kind = request.url.endsWith('/native') ? Response : lib.Response;
          const hopByHop = [
            ['Connection', 'x-hop'],
            ['X-Hop', '1'],
            ['Transfer-Encoding', 'gzip'],
          ];
          return new Kind('no', { status: 404, statusText: 'Nothing here', headers: [...headers, ...hopByHop] });
        };
        return start({ fetch });
      }, lines);
      const reply = await visitor.get();
      const inOrder = (pairs) => pairs.filter(([name]) => !/^content-length$/i.test(name)).flat();
      const expected = lines.map(([name, value]) => [version === '2.0' ? name.toLowerCase() : name, value]);
      expect([reply.status, reply.text, reply.interim]).toEqual([404, 'no', [[103, '</a.css>; rel=preload']]]);
      expect(inOrder(headerPairs(reply.rawHeaders)).slice(0, inOrder(lines).length)).toEqual(inOrder(expected));
      expect([reply.headers['x-hop'], reply.headers['transfer-encoding']]).toEqual([undefined, undefined]);
      const { rawHeaders } = await visitor.get('/native');
      expect(rawHeaders.filter((_, index) => rawHeaders[index - 1] === 'www-authenticate')).toEqual([
        lines[3][1],
        lines[4][1],
      ]);
    });

    test('responses without a body end at once', async () => {
      const { tab, visitor } = await setUp(transport, version);
      await tab.serveFetch(({ url }) => {
        const status = Number(url.split('/').at(-1));
        if (status === 201)
          return new Response(new ReadableStream({ cancel: () => void (seen.cancelled = true) }), { status });
        return new Response(null, { status, headers: { 'Content-Length': '7' } });
      });
      const outcome = async (...args) =>
        visitor.get(...args).then(({ status, headers, text }) => [status, headers['content-length'], text]);
      expect(await outcome('/200')).toEqual([200, '0', '']);
      expect(await outcome('/204')).toEqual([204, undefined, '']);
      expect(await outcome('/205')).toEqual([205, '0', '']);
      expect(await outcome('/304')).toEqual([304, '7', '']);
      expect(await outcome('/200', { method: 'HEAD' })).toEqual([200, '7', '']);
      expect(await outcome('/201', { method: 'HEAD' })).toEqual([201, undefined, '']);
      expect(await tab.run(() => seen)).toEqual({ cancelled: true });
    });

    test('a fetched body loses the headers of its old coding, and one that the handler encoded keeps them', async () => {
      const text = 'plain '.repeat(100);
      const coded = (coding, bytes) => (_request, response) =>
        response
          .writeHead(200, {
            'Content-Encoding': coding,
            'Content-Length': bytes.length,
            'Access-Control-Allow-Origin': '*',
          })
          .end(bytes);
      const files = { '/gzip': coded('gzip', gzipSync(text)), '/br': coded('br', brotliCompressSync(text)) };
      const { tab, visitor } = await setUp(transport, version, files);
      await tab.serveFetch(async (request) => {
        const { pathname, search } = new URL(request.url);
        const fetched = await fetch(search.slice(1));
        if (pathname === '/library') return new lib.Response(await fetched.text(), fetched);
        if (pathname === '/wrapped') return new Response(fetched.body, fetched);
        if (pathname === '/own')
          return new Response(fetched.body.pipeThrough(new CompressionStream('gzip')), {
            headers: { 'Content-Encoding': 'gzip' },
          });
        return fetched;
      });
      for (const path of [
        `/?${tab.origin}/gzip`,
        `/?${tab.origin}/br`,
        `/?${await pageServer(files)}/gzip`,
        `/wrapped?${tab.origin}/gzip`,
        `/library?${tab.origin}/br`,
      ]) {
        const reply = await visitor.get(path);
        expect([path, reply.text, reply.headers['content-encoding']]).toEqual([path, text, undefined]);
      }
      expect((await visitor.get(`/own?${tab.origin}/gzip`)).headers['content-encoding']).toBe('gzip');
    });

    test('a head that HTTP cannot carry fails that request alone', async () => {
      const { tab, visitor } = await setUp(transport, version);
      await tab.serveHandler((request, response) => {
        Object.assign(response, JSON.parse(request.bodyText));
        response.send();
      });
      const bad = ['a\r\nInjected: 1', 'a\nb', '中', 'a\0', 'x'.repeat(300_000)].map((value) => ({
        headers: { 'X-Bad': value },
      }));
      for (const fields of [...bad, { headers: { 'a b': '1' } }, { status: 101 }, { status: 1000 }]) {
        const { status, headers } = await visitor.get('/', { method: 'POST', body: JSON.stringify(fields) });
        expect([status, headers.injected]).toEqual([500, undefined]);
      }
      const statusOf = async (fields) =>
        (await visitor.get('/', { method: 'POST', body: JSON.stringify(fields) })).status;
      expect([await statusOf({ status: 732 }), await statusOf({})]).toEqual([version === '2.0' ? 502 : 732, 200]);
    });

    test('a streamed body that is not as long as it said, or fails, is cut', async () => {
      const { tab, visitor } = await setUp(transport, version);
      await tab.serveFetch(({ url }) => {
        const length = url.split('/').at(-1);
        const start = (body) => body.enqueue(new TextEncoder().encode('12345'));
        const pull = (body) => (length === 'fails' ? body.error(new Error('broken')) : body.close());
        return new Response(new ReadableStream({ start, pull }), {
          headers: length === 'fails' ? {} : { 'Content-Length': length },
        });
      });
      for (const path of ['/0', '/4', '/6', '/fails']) await expect(visitor.get(path)).rejects.toThrow();
      expect((await visitor.get('/5')).text).toBe('12345');
    });
  },
);

describe.each(TRANSPORTS)('on %s, byte for byte', (transport) => {
  const HOST = 'Host: shop.localhost\r\n';
  const LAST = `GET /last HTTP/1.1\r\n${HOST}Connection: close\r\n\r\n`;

  test('header lines keep their order, case and repeats, and the handler sees no hop-by-hop ones', async () => {
    const { gateway, tab } = await setUp(transport, '1.1');
    await tab.serveFetch(describeRequest);
    const ask = async (text) => JSON.parse(/\{.*\}/s.exec(await exchangeRaw(gateway.port, text))[0]);
    const lines = [
      ['z-A', '1'],
      ['Host', 'shop.localhost'],
      ['Empty', ''],
      ['Z-a', '2'],
      ['X-Hop', '1'],
      ['Connection', 'close, X-Hop'],
      ['Content-Length', '2'],
    ];
    const described = await ask(`GET / HTTP/1.1\r\n${lines.map((line) => line.join(': ')).join('\r\n')}\r\n\r\nhi`);
    expect([described.rawHeaders, described.body]).toEqual([lines, [104, 105]]);
    expect(Object.keys(described.headers).filter((name) => /hop|connection/.test(name))).toEqual([]);
    expect(await ask(`OPTIONS * HTTP/1.0\r\n${HOST}\r\n`)).toMatchObject({ target: '*', httpVersion: '1.0' });
    expect(await ask('GET http://shop.localhost?q HTTP/1.0\r\nHost: other.localhost\r\n\r\n')).toMatchObject({
      url: 'http://shop.localhost/?q',
      headers: { host: 'shop.localhost' },
    });
    const many = Array.from({ length: 2500 }, (_, index) => `a: ${index}\r\n`).join('');
    expect((await ask(`GET / HTTP/1.0\r\n${HOST}${many}\r\n`)).rawHeaders).toHaveLength(2501);
  });

  test('HTTP/1.0, pipelining and Upgrade: h2c get normal answers, in order', async () => {
    const { gateway, tab } = await setUp(transport, '1.1');
    await tab.serveFetch(async (request, info) => {
      const text = `<${info.target}${await request.text()}>`;
      // The first is answered last.
      if (info.target === '/first') await new Promise((resolve) => (seen.release = resolve));
      if (info.target === '/last') seen.release?.();
      if (info.httpVersion === '1.0') info.earlyHints({ Link: '</a>' });
      return info.target === '/204' ? new Response(null, { status: 204 }) : new Response(text, { statusText: 'Fine' });
    });
    const pipelined = [
      `GET /first HTTP/1.1\r\n${HOST}\r\n`,
      `HEAD /head HTTP/1.1\r\n${HOST}\r\n`,
      `GET /204 HTTP/1.1\r\n${HOST}\r\n`,
      `POST /post HTTP/1.1\r\n${HOST}Transfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\n\r\n`,
    ];
    const received = await exchangeRaw(gateway.port, pipelined.join('') + LAST);
    expect(received.match(/HTTP\/1.1 .*|<.*?>/g).join()).toBe(
      'HTTP/1.1 200 Fine,</first>,HTTP/1.1 200 Fine,HTTP/1.1 204 No Content,HTTP/1.1 200 Fine,</posthi>,HTTP/1.1 200 Fine,</last>',
    );
    expect(await exchangeRaw(gateway.port, `GET /old HTTP/1.0\r\n${HOST}\r\n`)).toMatch(
      /^HTTP\/1.1 200(?!.*chunked).*\r\n\r\n<\/old>$/s,
    );
    const headers = { Connection: 'Upgrade, HTTP2-Settings', Upgrade: 'h2c', 'HTTP2-Settings': '' };
    expect(
      (await visit(`http://shop.localhost:${gateway.port}/h2c`, { method: 'POST', headers, body: 'hi' })).text,
    ).toBe('</h2chi>');
  });
});
