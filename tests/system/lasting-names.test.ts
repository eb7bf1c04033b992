import { expect, test } from 'vitest';
import { testRedis } from '../helpers/cluster.ts';
import { textAt } from '../helpers/http.ts';
import { testLastingNames } from '../helpers/lasting-names.ts';
import { ADMIN_KEY, testApp, testGateway, testProxy } from '../helpers/setup.ts';

testLastingNames(async () => {
  const options = { redisUrl: (await testRedis()).url, adminKey: ADMIN_KEY };
  return [await testGateway(options), await testGateway(options), await testGateway(options)];
});

test('a visitor who comes just as Redis gives the node a name waits for its app', async () => {
  const slowRedis = await testProxy(await testRedis(), { delayMs: 50 });
  const node = await testGateway({ redisUrl: `redis://127.0.0.1:${new URL(slowRedis.url).port}` });
  let visiting;
  slowRedis.filter = (chunk) => {
    if (chunk.includes('"isAway"')) visiting ??= textAt(`http://app.localhost:${node.port}`);
    return true;
  };
  await testApp(node, { name: 'app' });
  expect(await visiting).toBe('hi');
});
