import { describe, expect, test } from 'vitest';
import { testRedis } from '../helpers/cluster.ts';
import { temporaryFolder } from '../helpers/setup.ts';
import { current, releases } from './builds.ts';
import { documentIn, expectServedWithoutOrder, storeCertificate } from './stored-certificate.ts';
import { expectKeysToHold, keysAsListed, revokeOne, storeKeys } from './stored-keys.ts';

describe.each(releases)('what $version stored', (release) => {
  async function fillFolder() {
    const folder = temporaryFolder();
    const secrets = await storeKeys(release, ['--data-dir', folder]);
    return { folder, secrets, certificate: await storeCertificate(release, folder) };
  }

  /** Lets the release run on the store one last time, and then starts this build in its place. */
  async function upgrade(store, { secrets, certificate }, afterStop) {
    await revokeOne(release, store);
    const before = await release.launchGateway(store, certificate.env);
    const listing = await keysAsListed(before, secrets);
    await before.stop();
    await afterStop?.();
    const gateway = await current.launchGateway(store, certificate.env);
    await expectKeysToHold(gateway, secrets, listing);
    await expectServedWithoutOrder(gateway, secrets.admin, certificate);
  }

  test('in a data folder opens whole, and can be imported', async () => {
    const stored = await fillFolder();
    await upgrade(['--data-dir', stored.folder], stored);
    const redis = await testRedis();
    await current.command('import', stored.folder, '--redis-url', redis.url);
    expect(await documentIn(redis, 'certificate')).toContain(stored.certificate.accountKeyLine);
  });

  test('in Redis opens whole, and a second import revives no key', async () => {
    const [stored, redis] = [await fillFolder(), await testRedis()];
    const store = ['--redis-url', redis.url];
    await release.command('import', stored.folder, ...store);
    let secret;
    await upgrade(store, stored, async () => {
      [secret] = /[\da-f]{64}/.exec(await documentIn(redis, 'cluster'));
      await current.command('import', stored.folder, ...store);
    });
    expect(await documentIn(redis, 'cluster')).toContain(secret);
    expect(await documentIn(redis, 'certificate')).toContain(stored.certificate.accountKeyLine);
  });
});
