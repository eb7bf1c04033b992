// A tab is a page in Chromium or Firefox, or a thread in Node, as TAB says. Code run in it finds the library in `lib`.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Worker } from 'node:worker_threads';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { launchBrowser } from './browser.ts';
import { listening } from './setup.ts';

export const TAB = process.env.TAB;

const NODE_TAB = `
  const { parentPort, workerData } = require('node:worker_threads');
  const ready = import(workerData).then((lib) => { globalThis.lib = lib; });
  parentPort.on('message', async ({ code, port }) => {
    await ready;
    try { port.postMessage({ value: await (0, eval)(code) }); } catch (error) { port.postMessage({ error }); }
  });`;

function nodeTab(library = import.meta.resolve('browseraccess')) {
  const worker = new Worker(NODE_TAB, { eval: true, workerData: library });
  return {
    close: () => worker.terminate(),
    async evaluate(code) {
      const { port1, port2 } = new MessageChannel();
      worker.postMessage({ code, port: port2 }, [port2]);
      const [{ value, error }] = await once(port1, 'message');
      port1.close();
      if (error) throw error;
      return value;
    },
  };
}

/** Serves pages from an origin of their own. `files` maps a path to its text, or to a listener. */
export async function pageServer(files = {}) {
  const server = createServer((request, response) => {
    const file = files[request.url] ?? '<!doctype html><title>Tab</title>';
    if (typeof file === 'function') return file(request, response);
    response.writeHead(200, {
      'Content-Type': `text/${/\.m?js$/.test(request.url) ? 'javascript' : 'html'}; charset=utf-8`,
    });
    response.end(file);
  });
  return `http://localhost:${await listening(server)}`;
}

export function useTabs(launchOptions, { kind = TAB, nodeLibrary } = {}) {
  let browser;
  beforeAll(async () => {
    if (kind !== 'node') browser = await launchBrowser(kind, launchOptions);
  });
  afterAll(() => browser?.close());

  async function openPage(url) {
    const page = await browser.newPage();
    onTestFinished(() => page.isClosed() || page.close());
    await page.goto(url);
    return page;
  }

  /** In the tab, `defaults` holds `options`, and `start(options)` serves an app that is then `app`. */
  async function openTab(gateway, options = {}, files = {}) {
    const origin = await pageServer(files);
    const page = kind === 'node' ? nodeTab(nodeLibrary) : await openPage(origin);
    if (kind === 'node') onTestFinished(() => page.close());
    else await page.evaluate(`import('${gateway.url}/browseraccess.mjs').then((lib) => { globalThis.lib = lib; })`);
    const run = (code, ...args) => page.evaluate(`(${code})(...${JSON.stringify(args)})`);
    await run(
      (defaults) => {
        Object.assign(globalThis, { defaults, errors: [], seen: {} });
        globalThis.start = async (more) => {
          globalThis.app = await lib.serve({ ...defaults, ...more });
          app.addEventListener('error', ({ error }) => errors.push({ code: error.code, message: error.message }));
          return app.url;
        };
      },
      { gateway: gateway.url, ...options },
    );
    /** Serves a function of the test in the tab, and resolves to its URL. */
    const serve =
      (style) =>
      (code, more = {}) =>
        run(`(more) => start({ ...more, ${style}: ${code} })`, more);
    return { page, origin, run, serveFetch: serve('fetch'), serveHandler: serve('handler') };
  }

  return { openPage, openTab };
}
