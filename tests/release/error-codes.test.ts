import { describe, expect, test } from 'vitest';
import { exchangeRaw, visit } from '../helpers/http.ts';
import { ROOT, succeed } from '../helpers/processes.ts';
import { ADMIN_KEY, admin, createKey } from '../helpers/setup.ts';
import { current, releases } from './builds.ts';
import { errorCodesOf } from './documented.ts';

const key = ADMIN_KEY;
const never = () => new Promise(() => undefined);

/** Failures that are quick to cause, by code. The other tests here cause those of keys, handlers and expose. */
function failuresOf(build) {
  const start = (options) => build.testGateway({ adminKey: key, ...options });
  const raw = async (head, options) => {
    const answer = await exchangeRaw((await build.testGateway(options)).port, head);
    return { status: answer.split(' ')[1], code: /^BrowserAccess-Error: (\S+)/im.exec(answer)?.[1] };
  };
  const get = (host, more = '') => `GET / HTTP/1.1\r\nHost: ${host}\r\n${more}Connection: close\r\n\r\n`;
  const visited = async (settings, options, request) => {
    const { status, error } = await visit(
      (await build.testApp(await start(settings), { key, ...options })).url,
      request,
    );
    return { status, code: error };
  };
  const refused = async (options) => build.testApp(await start(), { key, ...options }).catch(({ code }) => ({ code }));
  const asked = async (...request) => {
    const { status, body } = await admin(...request);
    return { status, code: body.code };
  };
  return {
    'bad-request': () => raw('nonsense\r\n\r\n'),
    'bad-host': () => raw(get('a b')),
    'no-such-app': () => raw(get('nobody.localhost')),
    'host-not-served': () => raw(get('foreign.test')),
    'headers-too-large': () => raw(get('localhost', `X: ${'x'.repeat(2000)}\r\n`), { maxHeaderBytes: 1024 }),
    'not-implemented': () => raw('CONNECT localhost:1 HTTP/1.1\r\nHost: localhost\r\n\r\n'),
    'response-timeout': () => visited({ responseTimeout: 0.05 }, { fetch: never }),
    'body-too-large': () => visited({ maxBufferedBodyBytes: 1 }, { handler: never }, { method: 'POST', body: 'long' }),
    'invalid-argument': () => refused({ transport: 'pigeon' }),
    'invalid-name': () => refused({ name: 'a.b' }),
    'no-keys': async () => asked(await build.testGateway(), 'GET', 'keys'),
    'not-found': async () => asked(await start(), 'DELETE', 'apps/nobody'),
    async 'admin-required'() {
      const gateway = await start();
      return asked(gateway, 'GET', 'apps', undefined, { Authorization: `Bearer ${(await createKey(gateway)).key}` });
    },
  };
}

describe.each(releases)('of $version', (release) => {
  test('every error code is still in the docs', () => {
    expect(errorCodesOf(current)).toEqual(expect.arrayContaining(errorCodesOf(release)));
  });

  test('every error code is still in the source', async () => {
    const sources = ['*.ts', '*.tsx', ':!tests'];
    const quoted = await succeed('git', ['grep', '--untracked', '-Eho', "'[a-z-]+'", '--', ...sources], { cwd: ROOT });
    expect(errorCodesOf(release).filter((code) => !quoted.includes(`'${code}'`))).toEqual([]);
  });

  test.each(Object.keys(failuresOf(release)))('%s has the same cause and status', async (code) => {
    const before = await failuresOf(release)[code]();
    expect([before.code, await failuresOf(current)[code]()]).toEqual([code, before]);
  });
});
