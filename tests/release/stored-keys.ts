// Keys that a release stores, and what they must still mean. `store` is the flags that name a data folder or Redis.
import { expect } from 'vitest';
import { textAt } from '../helpers/http.ts';
import { admin, testApp } from '../helpers/setup.ts';

const TERMS = {
  limited: ['--label', 'Žaba shop', '--names', 'shop-*,/hook', '--reserved', 'shop-main', '--max-apps', '1'],
  lasting: ['--lifetime', '30d'],
  expired: ['--lifetime', '0.001'],
  forPages: ['--origins', 'https://shop.example'],
  revoked: ['--label', 'revoked'],
};

const listKeys = async (gateway, adminKey) =>
  (await admin(gateway, 'GET', 'keys', undefined, { Authorization: `Bearer ${adminKey}` })).body;

const idOfKey = async (build, store, label) =>
  new RegExp(`^(\\w+) +${label}`, 'm').exec(await build.command('key', 'list', ...store))[1];

/** Resolves to the secrets, by the names in TERMS, and `admin`. */
export async function storeKeys(release, store) {
  const secrets = { admin: await release.command('key', 'reset-admin', ...store) };
  for (const [name, terms] of Object.entries(TERMS)) {
    secrets[name] = await release.command('key', 'create', ...terms, ...store);
  }
  return secrets;
}

export async function revokeOne(release, store) {
  await release.command('key', 'revoke', await idOfKey(release, store, 'revoked'), ...store);
}

/** What the release's own gateway lists. */
export async function keysAsListed(gateway, secrets) {
  const listing = await listKeys(gateway, secrets.admin);
  expect(listing).toHaveLength(Object.keys(TERMS).length - 1);
  return listing;
}

export async function expectKeysToHold(gateway, secrets, listing) {
  expect(await listKeys(gateway, secrets.admin)).toMatchObject(listing);
  const outcome = (key, name) =>
    testApp(gateway, { key: secrets[key], name }).then(
      (app) => app.name,
      (error) => error.code,
    );
  expect(await outcome('lasting', 'shop-main')).toBe('shop-main1');
  expect(await outcome('limited', 'other')).toBe('name-refused');
  expect(await outcome('limited', 'shop-main')).toBe('shop-main');
  expect(await outcome('limited', 'shop-second')).toBe('too-many-apps');
  expect(await outcome('expired')).toBe('key-expired');
  expect(await outcome('forPages')).toBe('origin-refused');
  expect(await outcome('revoked')).toBe('key-invalid');
  expect(await textAt(`http://shop-main.localhost:${gateway.port}`)).toBe('hi');
}
