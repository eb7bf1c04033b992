// Libraries that know nothing of BrowserAccess, in a tab, each with its own client. The manual's recipes are among them.
import { readFileSync } from 'node:fs';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { sign } from '@octokit/webhooks-methods';
import { createTRPCClient, httpBatchLink } from '@trpc/client';
import { buildSync } from 'esbuild';
import { Agent, setGlobalDispatcher } from 'undici';
import { describe, expect, onTestFinished, test } from 'vitest';
import { codeIn } from '../helpers/docs.ts';
import { jsonAt, statusAt, visit } from '../helpers/http.ts';
import { ROOT } from '../helpers/processes.ts';
import { testGateway } from '../helpers/setup.ts';
import { pageServer, useTabs } from '../helpers/tabs.ts';

// Not every system resolves the names below localhost.
setGlobalDispatcher(
  new Agent({ connect: { autoSelectFamily: false, lookup: (_name, _options, done) => done(null, '127.0.0.1', 4) } }),
);

const alias = {
  browseraccess: `${ROOT}/dist/client-lib/index.js`,
  'browseraccess/globals': `${ROOT}/dist/client-lib/globals.js`,
};
const recipe = (heading) => codeIn('docs/recipes.md', heading);
const served = (code) => `import 'browseraccess/globals'; import { serve } from 'browseraccess';
  ${code}; await serve({ gateway: 'http://localhost:8080', name: 'app', fetch: (request) => app.fetch(request) });`;

describe.each(['chromium', 'firefox'])('in %s', (kind) => {
  const { openPage } = useTabs({}, { kind });

  async function run(code, name = 'app') {
    const gateway = await testGateway();
    const stdin = { contents: code.replace('http://localhost:8080', gateway.url), resolveDir: import.meta.dirname };
    const [{ text }] = buildSync({
      stdin,
      alias,
      bundle: true,
      format: 'esm',
      write: false,
      external: ['node:*', 'fs', 'path', 'crypto'],
    }).outputFiles;
    const send = (type, body) => (_, response) => response.setHeader('Content-Type', type).end(body);
    const wasm = readFileSync(`${import.meta.dirname}/node_modules/sql.js/dist/sql-wasm.wasm`);
    const origin = await pageServer({
      '/app.js': send('text/javascript', text),
      '/sql-wasm.wasm': send('application/wasm', wasm),
    });
    const page = await openPage('about:blank');
    const load = () => page.goto(origin).then(() => page.evaluate('import("/app.js").then(() => undefined)'));
    await load();
    return { page, load, url: `http://${name}.localhost:${gateway.port}` };
  }

  test('the recipe for Hono counts in a cookie', async () => {
    const visitor = await openPage((await run(recipe('A Hono app'), 'hello')).url);
    await visitor.reload();
    expect(await visitor.evaluate('document.body.innerText')).toContain('Visit number 2');
  });

  test("Hono's mount, methodOverride and bodyLimit keep cookies and bodies", async () => {
    const { url } = await run(
      served(`
      import { Hono } from 'hono'; import { bodyLimit } from 'hono/body-limit'; import { methodOverride } from 'hono/method-override';
      import { mount } from 'hono/mount';
      const echo = async (request) => new Response([request.method, request.headers.get('cookie'), await request.text()].join(' '));
      const app = new Hono();
      app.use(bodyLimit({ maxSize: 100 })).use(methodOverride({ app, header: 'X-Method' })).all('/inner/*', mount(echo))`),
    );
    const headers = { Cookie: 'a=1', 'X-Method': 'PUT', 'Transfer-Encoding': 'chunked' };
    expect((await visit(`${url}/inner/x`, { method: 'POST', headers, body: 'hello' })).text).toBe('PUT a=1 hello');
  });

  test('h3 reads a body and a cookie, and sets one', async () => {
    const { url } = await run(
      served(`
      import { getCookie, H3, readBody, setCookie } from 'h3';
      const app = new H3().post('/', async (event) => (setCookie(event, 'b', getCookie(event, 'a')), readBody(event)))`),
    );
    const reply = await visit(url, {
      method: 'POST',
      headers: { Cookie: 'a=1', 'Content-Type': 'application/json' },
      body: '{"n":2}',
    });
    expect([reply.text, reply.headers['set-cookie']]).toEqual(['{"n":2}', [expect.stringMatching(/^b=1/)]]);
  });

  test('graphql-yoga answers a POST, and sets a cookie', async () => {
    const { url } = await run(
      served(`
      import { createSchema, createYoga } from 'graphql-yoga';
      const resolvers = { Query: { cookie: (_, __, { request }) => request.headers.get('cookie') } };
      const plugins = [{ onResponse: ({ response }) => response.headers.append('Set-Cookie', 'b=2') }];
      const app = createYoga({ schema: createSchema({ typeDefs: 'type Query { cookie: String }', resolvers }), plugins })`),
    );
    const headers = { Cookie: 'a=1', 'Content-Type': 'application/json' };
    const reply = await fetch(`${url}/graphql`, { method: 'POST', headers, body: '{"query":"{ cookie }"}' });
    expect([await reply.json(), reply.headers.getSetCookie()]).toEqual([{ data: { cookie: 'a=1' } }, ['b=2']]);
  });

  test('tRPC takes a batch of mutations', async () => {
    const { url } = await run(
      served(`
      import { initTRPC } from '@trpc/server'; import { fetchRequestHandler } from '@trpc/server/adapters/fetch';
      const t = initTRPC.create({ allowOutsideOfServer: true });
      const router = t.router({ say: t.procedure.input(String).mutation(({ input, ctx }) => input + ' ' + ctx.cookie) });
      const app = { fetch: (req) => fetchRequestHandler({ endpoint: '/trpc', req, router, createContext: () => ({ cookie: req.headers.get('cookie') }) }) }`),
    );
    const { say } = createTRPCClient({ links: [httpBatchLink({ url: `${url}/trpc`, headers: { Cookie: 'a=1' } })] });
    expect(await Promise.all([say.mutate('one'), say.mutate('two')])).toEqual(['one a=1', 'two a=1']);
  });

  test("the recipe for MCP lets the SDK's client call a tool in the page", async () => {
    const { page, url } = await run(recipe('An MCP server'), 'tools');
    const client = new Client({ name: 'test', version: '1.0.0' });
    const requestInit = { headers: { Authorization: 'Bearer choose your own' } };
    await client.connect(new StreamableHTTPClientTransport(new URL('/mcp', url), { requestInit }));
    onTestFinished(() => client.close());
    const { content } = await client.callTool({ name: 'set_title', arguments: { title: 'Called' } });
    expect([content[0].text, await page.title()]).toEqual(['The title is now Called', 'Called']);
  });

  test('the recipe for SQLite has its rows after a reload', async () => {
    const { load, url } = await run(recipe('An API on SQLite'), 'notes');
    await visit(url, { method: 'POST', body: "it's one" });
    await load();
    expect(await jsonAt(url, { method: 'POST', body: 'two' })).toEqual(["it's one", 'two']);
  });

  test('the recipe for webhooks shows what came while the page was closed', async () => {
    const { page, load, url } = await run(recipe('A webhook receiver'), 'hooks');
    const send = async (body, secret) =>
      statusAt(url, { method: 'POST', body, headers: { 'X-Hub-Signature-256': await sign(secret, body) } });
    expect(await send('{"action":"forged"}', 'another')).toBe(401);
    await page.goto('about:blank');
    expect(await send('{"action":"opened"}', 'choose your own')).toBe(202);
    await load();
    await expect.poll(() => page.evaluate('document.body.innerText')).toContain('opened');
  });
});
