// Keeping, protection, standbys and custom domains in pairs, on two nodes of a cluster.
import { expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../helpers/browser.ts';
import { testRedis } from '../helpers/cluster.ts';
import { statusAt } from '../helpers/http.ts';
import { askKept, keptAt, post, receiver, statesAt } from '../helpers/keeping.ts';
import { testProvider } from '../helpers/login-provider.ts';
import { BASIC, PASSWORD, signIn, urlAt } from '../helpers/protecting.ts';
import { ADMIN_KEY, admin, createKey, testApp, testGateway, testProxy } from '../helpers/setup.ts';

async function twoNodes(settings) {
  const redis = await testRedis();
  const startNode = () => testGateway({ redisUrl: redis.url, adminKey: ADMIN_KEY, ...settings });
  return { redis, startNode, first: await startNode(), second: await startNode() };
}

const keeps = (node) => expect.poll(async () => (await askKept(node, '')).json).toMatchObject([{ isKeeping: true }]);
const never = () => new Promise(() => undefined);

test('keep with protect: only what may pass is stored, without the password, also after the node of the app stops', async () => {
  const { first, second, startNode } = await twoNodes();
  const protect = { password: PASSWORD, except: ['/hooks/*'] };
  const app = await receiver(first, { keep: true, protect });
  const cookie = await signIn(urlAt(first));
  await keeps(second);
  await app.close();
  await first.close();
  const third = await startNode();
  for (const node of [second, third]) {
    const statuses = [];
    for (const [path, headers] of [
      ['/hooks/open'],
      ['/basic', BASIC],
      ['/cookie', cookie],
      ['/closed'],
      ['/hooks/../closed'],
      ['/wrong', { Authorization: 'Bearer wrong' }],
      ['/_ba/sign-in'],
    ])
      statuses.push((await post(node, path, 'body', headers)).status);
    expect(statuses).toEqual([202, 202, 202, 401, 401, 401, 401]);
  }
  expect((await askKept(second, '/hooks/export')).text).not.toMatch(/"(authorization|cookie)"/i);

  const back = await receiver(third, { protect });
  await expect.poll(() => statesAt(second)).toEqual(Array(6).fill('delivered'));
  expect(back.targets()).toEqual(Array(2).fill(['/hooks/open', '/basic', '/cookie']).flat());
  expect([(await post(second, '/hooks/live')).text, (await post(second, '/closed')).status]).toEqual(['thanks', 401]);
});

test("keep with a standby: a sender at the old node gets the standby's answer, and what is delivered stays so", async () => {
  const { first, second } = await twoNodes({ reconnectWait: 1 });
  await (await receiver(first, { keep: { waitSeconds: 15 } })).close();
  await post(first, '/owed');
  const proxy = await testProxy(first);
  const dying = await receiver(proxy, { answer: never });
  await expect.poll(dying.targets).toEqual(['/owed']);
  const standby = await receiver(second, { ifTaken: 'wait' });
  const waiting = post(first, '/waiting');
  await expect.poll(() => statesAt(second)).toEqual(['owed', 'owed']);
  proxy.close();
  expect(await waiting).toMatchObject({ status: 200, text: 'thanks' });

  // A node that has stopped has recorded how its own attempt ended.
  await first.close();
  expect((await post(second, '/after')).text).toBe('thanks');
  expect(standby.targets()).toEqual(['/owed', '/waiting', '/after']);
});

test('keep with a standby: nothing is lost or out of order when the node of the app stops', async () => {
  const { first, second } = await twoNodes({ shutdownGrace: 5, nameHold: 1 });
  const app = await receiver(first, { keep: true, ifTaken: 'wait' });
  const standby = await receiver(second, { ifTaken: 'wait' });
  await keeps(second);
  const sent = [];
  for (let index = 0; index < 500 && standby.got.length < 5; index++) {
    if (index === 5) void first.close();
    sent.push(`/${index}`);
    expect([200, 202]).toContain((await post(second, `/${index}`)).status);
  }
  await expect.poll(() => keptAt(second, 'state=owed')).toEqual([]);
  expect([...new Set([...app.targets(), ...standby.targets()])]).toEqual(sent);
});

test('a node stops although its kept request is with an app elsewhere, and the request stays owed', async () => {
  const { first, second } = await twoNodes();
  const answer = ({ kept }) => (kept.attempt === 1 ? never() : new Response('thanks'));
  const app = await receiver(first, { keep: { waitSeconds: 100 }, answer });
  await keeps(second);
  const sending = post(second, '/slow');
  await expect.poll(app.targets).toEqual(['/slow']);
  const closing = second.close();
  await expect.poll(() => keptAt(first), { timeout: 10_000 }).toMatchObject([{ state: 'delivered', attempts: 2 }]);
  expect((await sending).status).toBe(202);
  await closing;
});

test('a sign-in holds at a node that starts after Redis has come back empty', async () => {
  const { redis, first, startNode } = await twoNodes();
  await receiver(first, { protect: { password: PASSWORD } });
  const headers = await signIn(urlAt(first));
  await redis.stop('SIGKILL');
  await testRedis(redis.port);
  const third = await startNode();
  await expect.poll(() => statusAt(urlAt(third), { headers }), { timeout: 10_000 }).toBe(200);
});

test('a login on a custom domain: it begins at a node that then stops, and the app and the callback are at two others', async () => {
  const provider = await testProvider();
  const { first, second, startNode } = await twoNodes({ domain: 'apps.test', ...provider.settings });
  const balancer = await testProxy(first);
  const { port } = new URL(balancer.url);
  const turnTo = (node) => Object.assign(balancer, { target: node.port }).cut();
  provider.allow(`http://apps.test:${port}/_ba/login`);
  const { key } = await createKey(second, { reserved: ['shop'] });
  await admin(second, 'POST', 'domains', { domain: 'www.shop.test', name: 'shop' });
  const fetch = ({ url }, { user }) => new Response(`${user} at ${url}`);
  await testApp(second, { name: 'shop', key, fetch, protect: { users: ['@example.org'] } });
  const url = `http://www.shop.test:${port}/deep?a=1`;
  await expect.poll(() => statusAt(url)).toBe(401);

  const browser = await launchBrowser('chromium');
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const shown = () => expect.poll(() => page.evaluate('document.body.innerText').catch(() => ''));
  await page.goto(url);
  await page.click('button');
  await (await page.waitForSelector('[name=account]')).type('ann@example.org');
  turnTo(await startNode());
  await first.close();
  await page.keyboard.press('Enter');
  await shown().toBe(`ann@example.org at ${url}`);

  turnTo(second);
  await page.goto(`${url}&again`);
  await shown().toBe(`ann@example.org at ${url}&again`);
  await page.goto(`http://shop.apps.test:${port}`);
  await shown().toMatch('is protected');
});
