import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { asCurl } from '../../gateway/console/inbox/curl.ts';
import { succeed } from '../helpers/processes.ts';
import { listening } from '../helpers/setup.ts';

test("the inbox's curl command, run by a real shell, sends the same request", async () => {
  let received;
  const server = createServer(async (request, response) => {
    received = {
      method: request.method,
      target: request.url,
      value: request.headers['x-a'],
      body: [...(await buffer(request))],
    };
    response.end();
  });
  const url = `http://127.0.0.1:${await listening(server)}`;
  const tricky = (...more) =>
    fc
      .array(fc.constantFrom("'", '"', '$(echo)', '`', '\\', '%s', '@', '!', '{a,b}', '/..', '-', 'a', ...more))
      .map((parts) => parts.join(''));
  const bodies = fc.oneof(
    fc.uint8Array(),
    tricky('\n', '\r', 'ž', ' ').map((text) => Buffer.from(text)),
  );
  const property = fc.asyncProperty(
    fc.constantFrom('POST', 'GET', 'M-SEARCH'),
    tricky(),
    tricky('é'),
    bodies,
    async (method, path, value, body) => {
      await succeed('sh', ['-c', asCurl({ method, target: `/${path}`, rawHeaders: [['X-A', value]], body }, url)], {
        env: { no_proxy: '*' },
      });
      expect(received).toEqual({ method, target: `/${path}`, value, body: [...body] });
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 100 });
});
