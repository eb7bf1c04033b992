import { posix } from 'node:path';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { isOpenPath } from '../../gateway/protection/open-paths.ts';

const OPEN = ['/hooks/*', '/health'];

test.each(['/hooks', '/hooks/', '/hooks/a/b.json?x=/../y', '/hooks/%C5%BEaba%20x', '/hooks/.well-known', '/health?'])(
  '%s is open',
  (target) => expect(isOpenPath(OPEN, target)).toBe(true),
);

test.each([
  ...[
    '/hooksx',
    '/HOOKS/a',
    '/%68ooks/a',
    '//hooks/a',
    '/health/',
    '/health;x',
    'http://a/hooks/a',
    '*',
    '/hooks/a#/../../b',
  ],
  ...[
    '..',
    '.',
    '%2e%2e',
    '.%2E',
    '%252e%252e',
    '..;',
    '..%20',
    '..+',
    '...',
    '..%00',
    '%c0%ae%c0%ae',
    '%u002e',
    '%EF%BC%8E%EF%BC%8E',
    '%E2%80%A5',
    'a%2f..',
    'a\\..',
    'a%5c..',
    '',
    'a%0d%0a',
    'a%3f',
  ].map((segment) => `/hooks/${segment}/admin`),
])('%s is not', (target) => expect(isOpenPath(OPEN, target)).toBe(false));

test('however a server reads an open path, it stays in its folder', () => {
  const pieces = fc.constantFrom(
    '/',
    '/',
    '.',
    '..',
    'a',
    '%2e',
    '%2f',
    '%25',
    '2e',
    '\\',
    ';',
    '%20',
    '+',
    '%EF%BC%8F',
    '%09',
  );
  const readings = [
    (path) => decodeURIComponent(path),
    (path) => decodeURIComponent(decodeURIComponent(path)).normalize('NFKC'),
    (path) =>
      decodeURIComponent(path)
        .replaceAll('\\', '/')
        .replace(/;[^/]*/g, '')
        .replace(/[ +]/g, ''),
    (path) => new URL(path, 'http://host').pathname,
  ];
  const property = fc.property(fc.array(pieces, { maxLength: 6 }), (parts) => {
    const path = `/hooks/${parts.join('')}`;
    if (isOpenPath(OPEN, path))
      for (const read of readings) expect(`${posix.normalize(read(path))}/`).toMatch(/^\/hooks\//);
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
});
