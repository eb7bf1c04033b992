// POSTs to one name, while its page reloads, a standby takes over, and the gateway restarts.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { launchBrowser } from '../helpers/browser.ts';
import { visit } from '../helpers/http.ts';
import { launchGateway } from '../helpers/processes.ts';
import { seeded } from './faults.ts';

const SENDERS = 8;
const EVENTS = ['reload', 'reload', 'close', 'crash', 'restart', 'kill'];

export async function soakNames({ transport, events, seed }) {
  const dataDir = mkdtempSync(join(tmpdir(), 'browseraccess-'));
  let gateway = await launchGateway(['--data-dir', dataDir]);
  const browser = await launchBrowser('chromium');
  const [runs, outcomes, counts, random] = [new Map(), new Map(), new Map(), seeded(seed)];
  const count = (tally, key) => tally.set(key, (tally.get(key) ?? 0) + 1);
  const serveIn = async (page) => {
    await page.goto(`${gateway.url}/_ba/health`);
    await page.evaluate(`import('/browseraccess.mjs').then(async ({ serve }) => {
      const fetch = async (request, { target }) => (console.log(target), new Response(await request.text()));
      globalThis.app = await serve({ name: 'hook', ifTaken: 'wait', transport: '${transport}', fetch });
    })`);
    return page;
  };
  const openPage = async () =>
    serveIn(
      (await (await browser.createBrowserContext()).newPage()).on(
        'console',
        (line) => line.type() === 'log' && count(runs, line.text()),
      ),
    );
  const restart = async (signal) => {
    await gateway.stop(signal);
    gateway = await launchGateway(['--data-dir', dataDir, '--port', `${gateway.port}`]);
  };
  const pages = [await openPage(), await openPage()];
  const holder = async () => {
    let states;
    for (let tries = 0; tries < 400; tries++, await sleep(50)) {
      states = await Promise.all(pages.map((page) => page.evaluate('app.state')));
      if (states.includes('online') && states.includes('standby')) return states.indexOf('online');
    }
    throw new Error(`The pages are ${states} after ${[...counts]}:\n${gateway.output}`);
  };
  const act = {
    reload: (index) => serveIn(pages[index]),
    async close(index) {
      await pages[index].close();
      pages[index] = await openPage();
    },
    async crash(index) {
      // It never answers this.
      void (await pages[index].createCDPSession()).send('Page.crash').catch(() => undefined);
      await new Promise((resolve) => pages[index].once('error', resolve));
      await act.close(index);
    },
    restart: () => restart('SIGTERM'),
    kill: () => restart('SIGKILL'),
  };

  let [sent, isOver] = [0, false];
  const keepSending = async () => {
    while (!isOver) {
      const id = sent++;
      const reply = await visit(`http://hook.localhost:${gateway.port}/${id}`, { method: 'POST', body: `${id}` }).catch(
        () => undefined,
      );
      count(
        outcomes,
        reply?.status === 200 ? (reply.text === `${id}` ? 'answered' : 'wrong') : (reply?.error ?? 'no connection'),
      );
      await sleep(20);
    }
  };
  const sending = Promise.all(Array.from({ length: SENDERS }, keepSending));
  try {
    for (let index = 0; index < events; index++) {
      const event = EVENTS[index < EVENTS.length ? index : Math.floor(random() * EVENTS.length)];
      await sleep(100 + random() * 400);
      await act[event](await holder());
      count(counts, event);
    }
    await holder();
  } finally {
    isOver = true;
    await sending;
    await Promise.all([browser.close(), gateway.stop()]);
    rmSync(dataDir, { recursive: true });
  }
  return { counts, outcomes, ranTwice: [...runs.values()].filter((times) => times > 1).length };
}
