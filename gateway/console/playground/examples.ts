export const EXAMPLES = {
  Hello: `// This function runs in your tab, once for each request.
export default function (request, info) {
  const { pathname } = new URL(request.url);
  return new Response(\`Hello, \${info.address}! You asked for \${pathname}\\n\`);
}
`,
  'JSON API': `// GET lists the notes. POST adds one, such as { "text": "Buy milk" }.
const notes = [];

export default async function (request) {
  if (request.method !== 'POST') return Response.json(notes);
  const { text } = await request.json().catch(() => ({}));
  if (!text) return Response.json({ error: 'No text' }, { status: 400 });
  notes.push({ id: notes.length + 1, text });
  return Response.json(notes.at(-1), { status: 201 });
}
`,
  'Webhook bot': `// Checks GitHub's signature with the secret HOOK, asks another API, and counts.
import { secrets, store } from 'playground';

async function isSigned(body: ArrayBuffer, header: string): Promise<boolean> {
  const secret = new TextEncoder().encode(secrets.HOOK);
  const key = await crypto.subtle.importKey('raw', secret, { name: 'HMAC', hash: 'SHA-256' }, false, ['verify']);
  const signature = Uint8Array.from(header.slice('sha256='.length).match(/../g) ?? [], (pair) => parseInt(pair, 16));
  return crypto.subtle.verify('HMAC', key, signature, body);
}

export default async function (request: Request) {
  if (!secrets.HOOK) return new Response('Add the secret HOOK first.', { status: 503 });
  const signature = request.headers.get('x-hub-signature-256') ?? '';
  if (!(await isSigned(await request.arrayBuffer(), signature))) return new Response(null, { status: 401 });
  const saying = await (await fetch('https://api.github.com/zen')).text();
  const count = (store.get('count') ?? 0) + 1;
  await store.set('count', count);
  console.log('Webhook number', count);
  return Response.json({ count, saying });
}
`,
  'Event stream': `// Sends the time once a second, until the visitor leaves.
export default function () {
  let timer;
  const events = new ReadableStream({
    start(stream) {
      const tick = () => stream.enqueue(\`data: \${new Date().toISOString()}\\n\\n\`);
      timer = setInterval(tick, 1000);
      tick();
    },
    cancel: () => clearInterval(timer),
  });
  return new Response(events.pipeThrough(new TextEncoderStream()), {
    headers: { 'Content-Type': 'text/event-stream' },
  });
}
`,
  'WebSocket chat': `// Open the link in two windows, and type.
import { upgradeWebSocket } from 'browseraccess';

const sockets = new Set();
const page = \`<!doctype html><meta name="viewport" content="width=device-width">
<form><input name="line" placeholder="Say something" autofocus></form><pre></pre>
<script>
  const [form, log] = document.body.children;
  const socket = new WebSocket(location.origin.replace('http', 'ws'));
  socket.onmessage = ({ data }) => log.prepend(data + '\\\\n');
  form.onsubmit = () => (socket.send(form.line.value), form.reset(), false);
</script>\`;

export default function (request) {
  if (request.headers.get('upgrade') !== 'websocket') {
    return new Response(page, { headers: { 'Content-Type': 'text/html; charset=utf-8' } });
  }
  const { socket, response } = upgradeWebSocket(request);
  socket.onopen = () => {
    sockets.add(socket);
    socket.send(\`\${sockets.size} here\`);
  };
  socket.onclose = () => sockets.delete(socket);
  socket.onmessage = ({ data }) => sockets.forEach((other) => other.send(data));
  return response;
}
`,
};
