import { expect, onTestFinished, test } from 'vitest';
import { Members } from '../../gateway/cluster/members.ts';
import { Redis } from '../../gateway/cluster/redis.ts';
import { testRedis } from '../helpers/cluster.ts';

test('a cluster has the features that all its nodes have, and regains them when an older node leaves', async () => {
  const { url } = await testRedis();
  const join = async (features) => {
    const redis = await new Redis(url).open();
    const members = new Members(redis, features);
    const leave = () => [members.close(), redis.close()];
    onTestFinished(leave);
    await members.join({ host: '127.0.0.1', port: 1 });
    return Object.assign(members, { leave });
  };
  const newest = await join(['one', 'two']);
  await join(['one']);
  await expect.poll(() => newest.commonFeatures).toEqual(['one']);
  const first = await join(undefined);
  await expect.poll(() => newest.commonFeatures).toEqual([]);
  first.leave();
  await expect.poll(() => newest.commonFeatures).toEqual(['one']);
});
