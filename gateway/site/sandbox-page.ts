import type { Handler } from 'hono';
import type { SiteEnv } from '../http/visit.ts';

/** A worker from a blob has its maker's origin, which here is none. It ends when its frame is removed. */
const PAGE = `<!doctype html><title>Sandbox</title><script>
addEventListener('message', ({ source, ports }) => {
  if (source !== parent) return;
  const script = JSON.stringify(new URL('sandbox.js', location.href));
  const worker = new Worker(URL.createObjectURL(new Blob(['importScripts(' + script + ')'])));
  worker.postMessage(null, [...ports]);
  addEventListener('pagehide', () => worker.terminate());
});
</script>
`;

/** The frame in which the playground's code runs. The header keeps it without an origin, however it is opened. */
export const sandboxPage: Handler<SiteEnv> = (c) =>
  c.html(PAGE, 200, { 'Content-Security-Policy': 'sandbox allow-scripts', 'Cache-Control': 'no-cache' });
