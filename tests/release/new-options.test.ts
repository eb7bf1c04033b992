// A release ignores options that it does not know, so they must never reach it.
import { describe, expect, test } from 'vitest';
import { testRedis } from '../helpers/cluster.ts';
import { statusAt } from '../helpers/http.ts';
import { BASIC, PASSWORD, urlAt } from '../helpers/protecting.ts';
import { ADMIN_KEY } from '../helpers/setup.ts';
import { current, releases } from './builds.ts';

const protect = { password: PASSWORD };

describe.each(releases.filter(({ version }) => version === '1.0.0'))('with $version', (release) => {
  test.each([{ keep: true }, { protect }])('%j is refused, and nothing is published', async (option) => {
    const gateway = await release.testGateway();
    await expect(current.testApp(gateway, { name: 'hooks', ...option })).rejects.toMatchObject({
      code: 'gateway-too-old',
    });
    expect(await statusAt(urlAt(gateway))).toBe(404);
  });

  test('a node that joins later lets nobody through to a protected app', async () => {
    const options = { redisUrl: (await testRedis()).url, adminKey: ADMIN_KEY };
    const home = await current.testGateway(options);
    await current.testApp(home, { name: 'hooks', key: ADMIN_KEY, protect });
    const old = await release.testGateway(options);
    expect([await statusAt(urlAt(old)), await statusAt(urlAt(home), { headers: BASIC })]).toEqual([404, 200]);
  });
});
