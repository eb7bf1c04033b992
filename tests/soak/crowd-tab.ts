// The app that the crowds visit, as a process: node crowd-tab.ts GATEWAY KEY
import { serve, upgradeWebSocket } from 'browseraccess';

const [gateway, key] = process.argv.slice(2);
const BLOCK = new Uint8Array(32 * 1024);

async function fetch(request, { target }) {
  if (request.headers.has('upgrade')) return upgradeWebSocket(request).response;
  if (request.body) return new Response(`${(await request.arrayBuffer()).byteLength}`);
  let left = Number(target.slice(1)) / BLOCK.length;
  if (!left) return new Response('small');
  return new Response(new ReadableStream({ pull: (body) => (left-- > 0 ? body.enqueue(BLOCK) : body.close()) }));
}

await serve({ gateway, key, name: 'app', fetch });
console.log('serving');
