import { once } from 'node:events';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import { textAt } from './http.ts';
import { ADMIN_KEY } from './setup.ts';

export const endless = () =>
  new Response(new ReadableStream({ pull: (body) => body.enqueue(new Uint8Array(1 << 16)) }));

/** A connection from a loopback address of choice, which has sent `text` and reads only once `received()` is called. */
export async function rawVisitor(gateway, text, localAddress = '127.0.0.2') {
  const socket = connect({ port: gateway.port, host: '127.0.0.1', localAddress }).on('error', () => undefined);
  onTestFinished(() => socket.destroy());
  await once(socket, 'connect').catch(() => undefined);
  socket.write(text);
  let received;
  socket.received = () => {
    if (received === undefined) socket.on('data', (chunk) => (received += chunk.toString('latin1')));
    return (received ??= '');
  };
  return socket;
}

export async function metric(gateway, name) {
  const lines = await textAt(`${gateway.url}/_ba/metrics`, { headers: { Authorization: `Bearer ${ADMIN_KEY}` } });
  return Number(
    lines
      .split('\n')
      .find((line) => line.startsWith(`browseraccess_${name} `))
      ?.split(' ')[1] ?? 0,
  );
}

export const failuresAt = (gateway, code) => metric(gateway, `failures_total{code="${code}"}`);
