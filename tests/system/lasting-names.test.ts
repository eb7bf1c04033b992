import { testRedis } from '../helpers/cluster.ts';
import { testLastingNames } from '../helpers/lasting-names.ts';
import { ADMIN_KEY, testGateway } from '../helpers/setup.ts';

testLastingNames(async () => {
  const options = { redisUrl: (await testRedis()).url, adminKey: ADMIN_KEY };
  return [await testGateway(options), await testGateway(options), await testGateway(options)];
});
