import { testRedis } from '../helpers/cluster.ts';
import { testProtecting } from '../helpers/protecting.ts';
import { testGateway } from '../helpers/setup.ts';

testProtecting(async (options) => {
  const shared = { ...options, redisUrl: (await testRedis()).url };
  return [await testGateway(shared), await testGateway(shared)];
});
