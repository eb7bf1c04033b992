import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../helpers/processes.ts';

const GATEWAY = join(ROOT, 'gateway');

/** The first column of the table in the docs, from the top. */
const layers = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8')
  .split(/^## /m)
  .find((section) => section.startsWith('Layers'))
  .match(/^\| `[^|]+/gm)
  .map((cell) => [...cell.matchAll(/`([\w.-]+)\/?`/g)].map(([, name]) => name));

const sources = readdirSync(GATEWAY, { recursive: true }).filter((file) => /\.tsx?$/.test(file));
const partOf = (file) => file.split('/')[0];
const depthOf = (part) => layers.findIndex((layer) => layer.includes(part));

/** Any relative path to a module counts: a type, a dynamic import or the script of a thread. */
function importsOf(file) {
  const paths = readFileSync(join(GATEWAY, file), 'utf8').matchAll(/'(\.\.?\/[^']+\.[jt]sx?)'/g);
  return [...paths].map(([, path]) => relative(GATEWAY, join(GATEWAY, dirname(file), path)));
}

test('the table of layers has every part of the gateway, and nothing else', () => {
  expect(layers.flat().sort()).toEqual([...new Set(sources.map(partOf))].sort());
});

test('a part imports only from the layers below its own', () => {
  const crossing = sources
    .flatMap((from) => importsOf(from).map((to) => [from, to]))
    .filter(([from, to]) => partOf(to) !== '..' && partOf(to) !== partOf(from));
  const upward = crossing.filter(([from, to]) => depthOf(partOf(to)) <= depthOf(partOf(from)));
  expect(crossing.length).toBeGreaterThan(100);
  expect(upward).toEqual([]);
});
