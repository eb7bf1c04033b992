import { timingSafeEqual } from 'node:crypto';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { sign, verify } from '@octokit/webhooks-methods';
import { Webhook } from 'standardwebhooks';
import Stripe from 'stripe';
import { expect, onTestFinished, test, vi } from 'vitest';
import { stopLater } from '../helpers/cluster.ts';
import { codeIn } from '../helpers/docs.ts';
import { launchExpose } from '../helpers/expose.ts';
import { askKept, keptAt, post, receiver } from '../helpers/keeping.ts';
import { cli, freePort, launchGateway } from '../helpers/processes.ts';
import { ADMIN_KEY, listening, temporaryFolder, testApp, testGateway } from '../helpers/setup.ts';

const SECRET = `whsec_${btoa('the secret of this test')}`;
const AsyncFunction = (async () => undefined).constructor;

test('1,000 signed webhooks outlast `expose` and a killed gateway', { timeout: 120_000 }, async () => {
  const flags = ['--data-dir', temporaryFolder()];
  let gateway = stopLater(await launchGateway(flags));
  const port = await freePort();
  await (await launchExpose(gateway, port, '--name', 'hooks', '--keep')).stop();

  const acknowledged = [];
  for (let index = 0; index < 1000; index++) {
    const body = JSON.stringify({ index, text: 'naïve\r\n' });
    const sending = post(gateway, '/github', body, { 'X-Hub-Signature-256': await sign(SECRET, body) }).catch(
      () => ({}),
    );
    if (index === 500) {
      await gateway.stop('SIGKILL');
      gateway = stopLater(await launchGateway([...flags, '--port', `${gateway.port}`]));
    }
    if ((await sending).status === 202) acknowledged.push(body);
  }
  expect(acknowledged.length).toBeGreaterThanOrEqual(999);

  const expose = await launchExpose(gateway, port, '--name', 'hooks', '--keep');
  await expose.printed(/\/#inbox=hooks\n[^$]*POST \/github/);
  const got = [];
  const server = createServer(async (request, response) => {
    const body = `${await buffer(request)}`;
    const isSigned = await verify(SECRET, body, request.headers['x-hub-signature-256']);
    got.push({ body, isSigned, attempt: JSON.parse(request.headers['browseraccess-kept']).attempt });
    response.end('seen');
  });
  await listening(server, '127.0.0.1', port);
  await expect.poll(async () => (await askKept(gateway, '')).json[0].owed, { timeout: 90_000, interval: 200 }).toBe(0);
  // The one that the kill cut off may have been stored too. While the server was down, no attempt counted.
  expect(got.filter(({ body }) => acknowledged.includes(body))).toEqual(
    acknowledged.map((body) => ({ body, isSigned: true, attempt: 1 })),
  );

  const kept = async (...words) => (await cli(['kept', ...words, '--gateway', gateway.url])).output;
  expect(await kept()).toBe(`hooks  0 owed, 0 failed, ${got.length} delivered\n`);
  const [, id] = /^(\d+) .* delivered {2}200 {2}POST \/github$/m.exec(await kept('hooks', '--limit', '1'));
  expect(await kept('hooks', 'body', id)).toBe(acknowledged.at(-1));
  const before = got.length;
  await kept('hooks', 'replay', id);
  await expect.poll(() => got.slice(before)).toEqual([got[before - 1]]);
  expect(await kept('hooks', 'replay')).toMatch(/Use "kept"/);
});

const SIGNERS = {
  GitHub: async (body) => ({ 'X-Hub-Signature-256': await sign(SECRET, body) }),
  Stripe: (payload) => ({ 'Stripe-Signature': Stripe.webhooks.generateTestHeaderString({ payload, secret: SECRET }) }),
  'Standard Webhooks': (body, now = new Date()) => ({
    'Webhook-Id': 'one',
    'Webhook-Timestamp': `${Math.floor(now / 1000)}`,
    'Webhook-Signature': new Webhook(SECRET).sign('one', now, body),
  }),
};

test.each(Object.keys(SIGNERS))(
  "the manual's check for %s holds an hour late, and refuses a changed body",
  async (sender) => {
    const gateway = await testGateway({ adminKey: ADMIN_KEY });
    await (await receiver(gateway, { keep: true })).close();
    const body = '{ "type": "paid", "object": "event" }';
    const headers = await SIGNERS[sender](body);
    await post(gateway, '/', body, headers);
    await post(gateway, '/', `${body} `, headers);

    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 3_600_000, shouldAdvanceTime: true });
    onTestFinished(() => vi.useRealTimers());
    const check = new AsyncFunction(
      '{ request, info, body, secret, verify, Stripe, Webhook, timingSafeEqual }',
      codeIn('docs/webhooks.md', sender),
    );
    const fetch = async (request, info) =>
      check({
        request,
        info,
        body: await request.text(),
        secret: SECRET,
        verify,
        Stripe,
        Webhook,
        timingSafeEqual,
      }).then(
        () => new Response(),
        () => new Response(null, { status: 401 }),
      );
    await testApp(gateway, { name: 'hooks', key: ADMIN_KEY, fetch });
    await expect.poll(async () => (await keptAt(gateway)).map(({ status }) => status)).toEqual([200, 401]);
  },
);
