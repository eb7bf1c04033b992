import { serve } from 'browseraccess';
import { launchBrowser } from '../helpers/browser.ts';
import { jsonAt } from '../helpers/http.ts';
import { launchGateway } from '../helpers/processes.ts';
import { runWrk } from './load.ts';

const STORED = 100_000;
const MAX_ROUNDS = 200;

async function timed(work) {
  const start = performance.now();
  const result = await work();
  return [(performance.now() - start) / 1000, result];
}

/** Sends 1 KiB webhooks to an app that is away until 100,000 are stored, and then restarts the gateway. */
export async function measureKept(own) {
  const flags = ['--data-dir', own.folder(), '--keep-requests-per-name', `${2 * STORED}`];
  const first = own(await launchGateway(flags));
  await (await serve({ gateway: first.url, name: 'hooks', keep: true, fetch: () => new Response() })).close();
  const shape = { connections: 64, seconds: 3, postBytes: 1024 };
  let [requests, rounds] = [0, 0];
  for (; requests < STORED && rounds < MAX_ROUNDS; rounds++)
    requests += (await runWrk('keeping', `http://hooks.localhost:${first.port}/`, shape)).requests;
  await first.stop();

  const [startSeconds, gateway] = await timed(async () => own(await launchGateway(flags)));
  const [{ owed }] = await jsonAt(`${gateway.url}/_ba/kept`);
  if (owed < requests) throw new Error(`Only ${owed} of ${requests} were stored.`);
  const browser = await launchBrowser('chromium');
  try {
    const page = await browser.newPage();
    const [inboxSeconds] = await timed(() =>
      page.goto(`${gateway.url}/#inbox=hooks`).then(() => page.waitForSelector('.request-line')),
    );
    return { rate: requests / (rounds * shape.seconds), owed, startSeconds, inboxSeconds };
  } finally {
    await browser.close();
  }
}
