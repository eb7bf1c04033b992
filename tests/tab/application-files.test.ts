import { expect, test } from 'vitest';
import { statusAt, textAt, visit } from '../helpers/http.ts';
import { testGateway } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';

const { openTab } = useTabs();

async function setUp(prepare) {
  const tab = await openTab(await testGateway());
  const url = await tab.run(() => start({ handler: (globalThis.site = new lib.Application()) }));
  await tab.run(prepare);
  const outcomes = async (...paths) => {
    const found = [];
    for (const path of paths)
      found.push(await visit(url + path).then(({ status, text }) => (status === 200 ? text : status)));
    return found;
  };
  return { tab, url, outcomes };
}

test('directories nest, handlers win, and nothing outside is reached', async () => {
  const { tab, url, outcomes } = await setUp(() => {
    site.registerDirectory('/', { secret: 'root', 'foo/only-root': 'x', bad: '', 'bad^headers^': 'oops' });
    site.registerDirectory('/foo/', { 'x.js': 'file', a: 'a', h: 'file', 'sub/b': 'b' });
    site.registerDirectory('/foo/x.js/', { f: 'deep' });
    site.registerDirectory('/end-caret^/', { c: 'c' });
    site.addResource('/foo/h', (_request, response) => response.write('handler'));
    site.addResource('/inner/*', new lib.Application().registerDirectory('/', { 'index.html': 'inner' }));
  });
  expect(await outcomes('/foo/x.js', '/foo/x.js/f', '/foo/h', '/foo/only-root', '/end-caret%5e/c')).toEqual([
    'file',
    'deep',
    'handler',
    404,
    'c',
  ]);
  expect(await outcomes('/foo/sub/..//./a', '/foo/../secret', '/foo/%2e%2e/foo/a', '/foo/sub', '/foo/%ff')).toEqual([
    'a',
    403,
    403,
    301,
    400,
  ]);
  expect(await outcomes('/inner', '/inner/', '/bad')).toEqual([301, 'inner', 500]);
  expect(await tab.run(() => errors)).toEqual([
    { code: 'invalid-headers-file', message: expect.stringContaining('bad^headers^, line 1') },
  ]);
  expect(await visit(`${url}/foo/x.js`, { headers: { Range: 'bytes=9-' } })).toMatchObject({
    status: 416,
    headers: { 'content-range': 'bytes */4' },
  });
  await tab.run(() => void site.registerDirectory('/foo/', null));
  expect(await outcomes('/foo/a', '/foo/x.js/f', '/foo/h', '/foo/only-root')).toEqual([404, 'deep', 'handler', 'x']);
  await expect(tab.run(() => site.registerDirectory('/foo', {}))).rejects.toThrow('starts and ends');
});

test('no other spelling of a path gets past its handler to a directory', async () => {
  const { outcomes } = await setUp(() => {
    site.registerDirectory('/', { 'é/s': 'secret', 'admin/s': 'secret', open: 'open' });
    for (const path of ['/admin/*', '/é/*']) site.addResource(path, (_request, response) => response.write('guarded'));
  });
  const paths = ['//admin/s', '/%61dmin/s', '/x/../admin/s', '/./admin//s', '/x/%2e%2e/admin/s', '/e%CC%81/s'];
  expect(await outcomes(...paths, '//%6fpen')).toEqual([...paths.map(() => 'guarded'), 'open']);
});

test('single files, content types and the index handler', async () => {
  const { tab, url, outcomes } = await setUp(() => {
    site.registerFile('/one', new File(['one'], 'one.odd'), (_request, response) =>
      response.setHeader('X-Hook', 'ran'),
    );
    site.registerContentType('odd', 'text/x-odd').registerDirectory('/d/', { 'sub/a': '', 'sub/b': '' });
    site.setIndexHandler(async (request, response) => {
      for await (const { name } of request.getProperty('directory').values()) response.write(name);
    });
  });
  expect(await visit(`${url}/one`)).toMatchObject({
    text: 'one',
    headers: { 'content-type': 'text/x-odd', 'x-hook': 'ran' },
  });
  expect(await outcomes('/d/sub/')).toEqual(['ab']);
  await tab.run(() => void site.setIndexHandler(null).registerFile('/one', null));
  expect(await outcomes('/d/sub/', '/one')).toEqual([expect.stringContaining('<h1>/d/sub/</h1>'), 404]);
});

test('error handlers fall back to their class, and then to 500', async () => {
  const { tab, outcomes } = await setUp(() => {
    globalThis.fail = (_request, response) => {
      response.write('discarded');
      throw new Error('broken');
    };
    site.addResource('/fails', fail).addResource('/inner/*', new lib.Application());
    site.addResource('/forbidden', async () => Promise.reject(new lib.HttpError(403)));
    site.registerErrorHandler(404, (_request, response) => response.write('custom'));
  });
  expect(await outcomes('/none', '/inner/none', '/forbidden', '/fails')).toEqual(['custom', 'custom', 403, 500]);
  const steps = [
    [() => void site.registerErrorHandler(404, fail), 400],
    [() => void site.registerErrorHandler(400, fail), 500],
    [() => void site.registerErrorHandler(500, (_request, response) => response.write('last')), 'last'],
    [() => void site.registerErrorHandler(500, fail), 500],
  ];
  for (const [step, outcome] of steps) expect(await tab.run(step).then(() => outcomes('/none'))).toEqual([outcome]);
});

test('scripts run only once their type is registered, and keep state', async () => {
  const { tab, url, outcomes } = await setUp(() => {
    const script = (body) => `\uFEFFvar fresh = 0; function handleRequest(request, response) { ${body} } // end`;
    const count = script(`setState('n', getState('n') + 'i'); setSharedState('n', getSharedState('n') + 's');
      response.write([getState('n'), getSharedState('n'), fresh++]);`);
    site.registerFile('/page.html', new File([count], 'count.sjs')).registerDirectory('/', {
      'a.sjs': count,
      sjs: 'not a script',
      'syntax.sjs': 'function (',
      'number.sjs': script(`setState('n', 1)`),
      'silent.sjs': script(''),
      'wait.sjs': script(`response.processAsync(); setObjectState('waiting', response);`),
      'wake.sjs': script(`getObjectState('waiting', (other) => { other.write('woken'); other.finish(); });`),
    });
  });
  expect(await textAt(`${url}/a.sjs`)).toContain('function handleRequest');
  await tab.run(() => void site.registerContentType('sjs', 'sjs'));
  expect(await outcomes('/a.sjs', '/a.sjs?x', '/page.html', '/sjs', '/syntax.sjs', '/number.sjs')).toEqual([
    'i,s,0',
    'ii,ss,0',
    'i,sss,0',
    'not a script',
    500,
    500,
  ]);
  expect(
    await tab.run(() => [site.getState('/a.sjs', 'n'), site.getSharedState('n'), site.getObjectState('none')]),
  ).toEqual(['ii', 'sss', null]);
  expect(await statusAt(`${url}/silent.sjs`, { headers: { Range: 'garbage' } })).toBe(200);
  const waiting = textAt(`${url}/wait.sjs`);
  await expect.poll(() => tab.run(() => site.getObjectState('waiting') !== null)).toBe(true);
  expect([await statusAt(`${url}/wake.sjs`), await waiting]).toEqual([200, 'woken']);
});
