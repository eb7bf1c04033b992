// What a test starts here is stopped when that test ends.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { serve } from 'browseraccess';
import { startGateway } from 'browseraccess/gateway';
import { onTestFinished } from 'vitest';
import { faultProxy } from './fault-proxy.ts';
import { visit } from './http.ts';

export const ADMIN_KEY = 'the-admin-key-of-this-test';
export const TRANSPORTS = ['websocket', 'long-poll'];

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'browseraccess-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function testGateway(options = {}, start = startGateway) {
  const gateway = await start({
    port: 0,
    logLevel: 'error',
    shutdownGrace: 0,
    dataDir: temporaryFolder(),
    ...options,
  });
  onTestFinished(() => gateway.close());
  return gateway;
}

/** An app served from this process. Its `errors` holds what it reported. */
export async function testApp(gateway, options = {}, start = serve) {
  const fetch = options.handler ? undefined : () => new Response('hi');
  const app = await start({ gateway: gateway.url, fetch, ...options });
  app.errors = [];
  app.addEventListener('error', (event) => app.errors.push(event.error));
  onTestFinished(() => app.close());
  return app;
}

/** Starts a server on a free loopback port. */
export async function listening(server, host = '127.0.0.1', port = 0) {
  await once(server.listen(port, host), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections?.();
  });
  return server.address().port;
}

export async function testProxy(gateway, options) {
  const proxy = await faultProxy(gateway.port, options);
  onTestFinished(proxy.close);
  return proxy;
}

/** Calls the admin API, and resolves to the status and the parsed body. */
export async function admin(gateway, method, path, body, headers = {}) {
  const options = { method, body: JSON.stringify(body), headers: { Authorization: `Bearer ${ADMIN_KEY}`, ...headers } };
  const { status, text } = await visit(`${gateway.url}/_ba/admin/${path}`, options);
  return { status, body: text && JSON.parse(text) };
}

export const createKey = async (gateway, terms) => (await admin(gateway, 'POST', 'keys', terms)).body;
