// An app that returns what it gets, and the visitors that check it.
import { randomBytes } from 'node:crypto';
import { expect } from 'vitest';
import { visit } from '../helpers/http.ts';
import { visitorSocket } from '../helpers/websocket.ts';

/** Well past the 1.5 MiB that a stream's credit can grow to, and the channel's 2 MiB. */
const BODY = randomBytes(6 << 20);

/** It also runs as text in a tab, where the library is the global `lib`. */
export function echo(request, _info, library = lib) {
  if (!request.headers.has('upgrade')) return new Response(request.body ?? 'hi');
  const { socket, response } = library.upgradeWebSocket(request);
  socket.onmessage = ({ data }) => (data === 'close' ? socket.close(4001, 'as asked') : socket.send(data));
  return response;
}

export async function expectBodyEchoed(url) {
  const { status, bytes } = await visit(url, { method: 'POST', body: BODY });
  expect([status, bytes.length, bytes.equals(BODY)]).toEqual([200, BODY.length, true]);
}

export async function expectSocketEchoed(url) {
  const socket = visitorSocket(url);
  await socket.opened;
  const message = BODY.subarray(0, 3 << 20);
  for (const data of ['héllo', message]) socket.send(data);
  expect([await socket.next(), message.equals(await socket.next())]).toEqual(['héllo', true]);
  socket.send('close');
  expect(await socket.closed).toEqual([4001, 'as asked']);
}
