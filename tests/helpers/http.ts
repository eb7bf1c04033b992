import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';

/** Starts a request to loopback, whatever the URL's host, with the target exactly as written. */
export function open(url, { headers, ...options } = {}) {
  const [, scheme, host, target] = /^(https?):\/\/([^/]+)(.*)$/.exec(url);
  const { port, hostname } = new URL(`${scheme}://${host}`);
  const request = (scheme === 'https' ? httpsRequest : httpRequest)({
    host: '127.0.0.1',
    port,
    servername: hostname,
    path: target || '/',
    agent: false,
    headers: Array.isArray(headers) ? ['Host', host, ...headers] : { Host: host, ...headers },
    ...options,
  });
  const response = new Promise((resolve, reject) => request.on('response', resolve).on('error', reject));
  response.catch(() => undefined);
  return { request, response };
}

/** Resolves with the response as soon as its head is there. */
export function stream(url, { body, ...options } = {}) {
  const { request, response } = open(url, options);
  request.end(body);
  return response;
}

export async function visit(url, options) {
  const response = await stream(url, options);
  const bytes = await buffer(response);
  const { statusCode: status, statusMessage: statusText, headers, rawHeaders } = response;
  return {
    status,
    statusText,
    headers,
    rawHeaders,
    bytes,
    text: bytes.toString(),
    error: headers['browseraccess-error'],
  };
}

export const textAt = async (url, options) => (await visit(url, options)).text;
export const statusAt = async (url, options) => (await visit(url, options)).status;
export const jsonAt = async (url, options) => JSON.parse(await textAt(url, options));

/** Writes bytes to a port, and resolves with all that comes back until the connection closes. */
export function exchangeRaw(port, text) {
  return new Promise((resolve) => {
    let received = '';
    const socket = connect(port, '127.0.0.1', () => socket.write(text, 'latin1'));
    socket.on('data', (chunk) => {
      received += chunk.toString('latin1');
    });
    socket.on('error', () => undefined).on('close', () => resolve(received));
  });
}
