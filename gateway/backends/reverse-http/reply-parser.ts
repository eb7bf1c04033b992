import { type IncomingMessage, request } from 'node:http';
import { Duplex, type Readable } from 'node:stream';

/**
 * Parses a message/http body with Node's own parser, by playing it to a client as if it were a server's socket.
 * That knows every framing, HTTP/1.0 without a length included. `method` is that of the request it answers.
 */
export function parseReply(envelope: IncomingMessage, method: string, maxHeaderSize: number): Promise<IncomingMessage> {
  const socket = new Duplex({ read: () => envelope.resume(), write: (_chunk, _encoding, done) => done() });
  return new Promise((resolve, reject) => {
    // Lenient, since a shell script ends its lines with a bare LF. The reply is checked and framed anew in any case.
    const options = { method: method === 'HEAD' ? method : 'GET', maxHeaderSize, insecureHTTPParser: true };
    const client = request({ ...options, createConnection: () => socket });
    client.maxHeadersCount = 0;
    client
      .on('response', resolve)
      .on('error', reject)
      .on('close', () => reject(new Error('it has no final response')));
    client.on('socket', () => feed(envelope, socket)).end();
  });
}

function feed(envelope: Readable, socket: Duplex): void {
  envelope.on('data', (chunk) => socket.destroyed || socket.push(chunk) || envelope.pause());
  envelope.on('end', () => socket.push(null));
  socket.on('close', () => envelope.resume());
  envelope.on('close', () => envelope.readableEnded || socket.destroy());
}
