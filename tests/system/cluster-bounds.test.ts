import { expect, test } from 'vitest';
import { testRedis } from '../helpers/cluster.ts';
import { endless, metric, rawVisitor } from '../helpers/crowds.ts';
import { textAt } from '../helpers/http.ts';
import { ADMIN_KEY, testApp, testGateway } from '../helpers/setup.ts';

const GET = 'GET /large HTTP/1.1\r\nHost: app.localhost\r\n\r\n';

async function startNodes(homeOptions) {
  const options = { redisUrl: (await testRedis()).url, adminKey: ADMIN_KEY };
  const [home, other] = [await testGateway({ ...options, ...homeOptions }), await testGateway(options)];
  const fetch = (_, { target }) => (target === '/large' ? endless() : new Response('hi'));
  return { home, other, app: await testApp(home, { name: 'app', key: ADMIN_KEY, fetch }) };
}

test("a crowd at one node does not take an app's places from a visitor at another", async () => {
  const { other, app } = await startNodes({ maxRequestsPerApp: 8 });
  await rawVisitor(other, GET.repeat(8));
  await expect.poll(() => metric(other, 'responses_total{status="2xx"}')).toBe(8);
  expect(await textAt(app.url)).toBe('hi');
});

test("what a node holds for another's visitors counts against its own budget", async () => {
  const { home, other, app } = await startNodes({ memoryBudget: '16MiB' });
  await rawVisitor(other, GET.repeat(1000));
  await expect.poll(() => metric(other, 'failures_total{code="memory-full"}')).toBeGreaterThan(0);
  expect(await metric(home, 'failures_total{code="memory-full"}')).toBeGreaterThan(0);
  expect([await textAt(app.url), await textAt(`http://app.localhost:${other.port}`)]).toEqual(['hi', 'hi']);
});
