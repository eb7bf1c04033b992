import { randomBytes } from 'node:crypto';
import { describe, expect, onTestFinished, test } from 'vitest';
import { testRedis } from '../helpers/cluster.ts';
import { keptAt, post, receiver, sha256, testKeeping } from '../helpers/keeping.ts';
import { succeed } from '../helpers/processes.ts';
import { ADMIN_KEY, temporaryFolder, testGateway } from '../helpers/setup.ts';

describe('in a cluster', () =>
  testKeeping(async (options) => {
    const shared = { ...options, redisUrl: (await testRedis()).url };
    return [await testGateway(shared), await testGateway(shared)];
  }));

test('a full disk gives 503, and loses nothing that was acknowledged', async () => {
  const dataDir = temporaryFolder();
  await succeed('mount', ['-t', 'tmpfs', '-o', 'size=256k', 'tmpfs', dataDir]);
  onTestFinished(() => succeed('umount', ['-l', dataDir]));
  const gateway = await testGateway({ dataDir, adminKey: ADMIN_KEY, logLevel: 'silent' });
  await (await receiver(gateway, { keep: true })).close();
  const [acknowledged, statuses] = [[], new Set()];
  for (let index = 0; index < 80; index++) {
    const body = randomBytes(3000);
    const { status } = await post(gateway, '/', body);
    statuses.add(status);
    if (status === 202) acknowledged.push(sha256(body));
  }
  expect([...statuses]).toEqual([202, 503]);

  const app = await receiver(gateway);
  await expect.poll(() => keptAt(gateway, 'state=owed')).toEqual([]);
  expect(app.got.map(({ body }) => sha256(body))).toEqual(acknowledged);
  await expect.poll(async () => (await post(gateway, '/', 'room again')).status).toBe(200);
});
