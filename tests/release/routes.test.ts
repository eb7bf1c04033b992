import { describe, expect, test } from 'vitest';
import { textAt, visit } from '../helpers/http.ts';
import { linkIn, register } from '../helpers/reverse-http.ts';
import { ADMIN_KEY, createKey } from '../helpers/setup.ts';
import { current, releases } from './builds.ts';
import { atLeast, matchesOf, routesOf } from './documented.ts';

const headers = { Authorization: `Bearer ${ADMIN_KEY}` };

/** The path and type of each field. */
const fieldsOf = (value, path = '') =>
  value && typeof value === 'object'
    ? Object.entries(value).flatMap(([name, inner]) => fieldsOf(inner, `${path}.${Array.isArray(value) ? '*' : name}`))
    : [`${path}: ${typeof value}`];

/** What a program can rely on in an answer, from a gateway that has one key, one app and one request behind it. */
async function answerOf(build, method, path) {
  const gateway = await build.testGateway({ adminKey: ADMIN_KEY });
  const { id, key } = await createKey(gateway, { names: ['app'], reserved: ['app'], maxApps: 1, lifetime: '1h' });
  await visit((await build.testApp(gateway, { key, name: 'app' })).url);
  const answer = await visit(gateway.url + path.replace('NAME', 'app').replace('ID', id), { method, headers });
  const type = answer.headers['content-type']?.split(';')[0];
  const metrics = matchesOf(answer.text, /(?<=^# TYPE ).*/gm);
  const fields = type === 'application/json' ? fieldsOf(JSON.parse(answer.text)) : metrics;
  return { status: answer.status, error: answer.error, type, fields };
}

describe.each(releases)('of $version', (release) => {
  test.each(routesOf(release))('$route still answers in the same form', async ({ path, methods }) => {
    const served = [];
    for (const method of methods) {
      const before = await answerOf(release, method, path);
      if (before.status === 404) continue;
      served.push(method);
      const now = await answerOf(current, method, path);
      expect(now).toEqual({ ...before, fields: expect.arrayContaining(before.fields) });
    }
    atLeast(1, served);
  });
});

test('Reverse HTTP still carries a request and its response', async () => {
  const { first, related } = await register(await current.testGateway(), 'name=app');
  const visiting = textAt(new URL('/x', related).href);
  const polled = await visit(first);
  await visit(first, { method: 'POST', body: 'HTTP/1.0 200 OK\r\n\r\nhi' });
  expect([polled.text.split('\r\n')[0], await visiting]).toEqual(['GET /x HTTP/1.1', 'hi']);
  expect(linkIn(polled, 'next')).toBeDefined();
});
