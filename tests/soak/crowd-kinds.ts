// What each member of a crowd does. `dial` opens its connection, and `stay` settles when the crowd is to leave.
import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';

export const DOWNLOAD_BYTES = 768 * 1024;
const SLOW_BYTES_A_SECOND = 16_000;
const LARGE = '/1073741824';
const HEAD = 'HTTP/1.1\r\nHost: app.localhost\r\n';
const ALMOST_A_MESSAGE = Buffer.concat([
  Buffer.from('82ff000000000040000000000000', 'hex'),
  Buffer.alloc((4 << 20) - 1),
]);
const ignore = () => undefined;

const sessionOn = (socket) =>
  connectHttp2('https://app.localhost', { createConnection: () => socket, maxSessionMemory: 1000 }).on('error', ignore);

function requestOn(session, headers) {
  if (!session.destroyed && !session.closed) return session.request(headers).on('error', ignore);
}

/** Reads slowly while the crowd stays, and then the rest. Resolves to whether all came. */
async function download(body, stay) {
  let [bytes, isSlow] = [0, true];
  void stay.then(() => (isSlow = false));
  try {
    for await (const chunk of body) {
      bytes += chunk.length;
      if (isSlow) await Promise.race([stay, sleep((chunk.length / SLOW_BYTES_A_SECOND) * 1000)]);
    }
  } catch {
    return false;
  }
  return bytes >= DOWNLOAD_BYTES;
}

function http2Frame(type, flags, stream, payload) {
  const header = Buffer.alloc(9);
  header.writeUIntBE(payload.length, 0, 3);
  header.set([type, flags], 3);
  header.writeUInt32BE(stream, 5);
  return Buffer.concat([header, payload]);
}

/** Three pseudo-headers, and then 250 lines of 124 bytes, in two frames that do not end the head. */
const LINES = Buffer.from(`\0\x01a\x78${'x'.repeat(120)}`.repeat(125));
const UNFINISHED_HTTP2_HEAD = Buffer.concat([
  Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'),
  http2Frame(4, 0, 0, Buffer.alloc(0)),
  http2Frame(1, 0, 1, Buffer.concat([Buffer.of(0x82, 0x87, 0x84), LINES])),
  http2Frame(9, 0, 1, LINES),
]);

/** By name: for each version of HTTP, the number of connections and what each does. */
export const CROWDS = {
  'unread replies': {
    1.1: [4, (socket) => void socket.write(`GET ${LARGE} ${HEAD}\r\n`.repeat(2100))],
    2: [
      4,
      (socket) => {
        const session = sessionOn(socket);
        for (let count = 0; count < 1024; count++) requestOn(session, { ':path': LARGE });
      },
    ],
  },
  'unfinished uploads': {
    1.1: [2048, (socket) => void socket.resume().write(`POST / ${HEAD}Content-Length: 100\r\n\r\nx`)],
    2: [
      256,
      (socket) => {
        const session = sessionOn(socket);
        for (let count = 0; count < 8; count++) requestOn(session, { ':method': 'POST' })?.resume().write('x');
      },
    ],
  },
  'slow downloads': {
    1.1: [
      1000,
      (socket, stay) => {
        socket.write(`GET /${DOWNLOAD_BYTES} ${HEAD}Connection: close\r\n\r\n`);
        return download(socket, stay);
      },
    ],
    2: [
      1000,
      async (socket, stay) => {
        const session = sessionOn(socket);
        const isWhole = await download(requestOn(session, { ':path': `/${DOWNLOAD_BYTES}` }), stay);
        session.destroy();
        return isWhole;
      },
    ],
  },
  'unfinished messages': {
    1.1: [
      250,
      (socket) => {
        const key = 'Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==';
        socket.write(`GET / ${HEAD}Connection: Upgrade\r\nUpgrade: websocket\r\n${key}\r\n\r\n`);
        once(socket, 'data').then(() => socket.write(ALMOST_A_MESSAGE), ignore);
      },
    ],
  },
  'unfinished heads': {
    1.1: [15_000, (socket) => void socket.resume().write(`GET / ${HEAD}Cookie: ${'x'.repeat(31_000)}`)],
    2: [1500, (socket) => void socket.resume().write(UNFINISHED_HTTP2_HEAD)],
  },
};
