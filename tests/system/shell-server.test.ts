import { expect, onTestFinished, test } from 'vitest';
import { codeIn } from '../helpers/docs.ts';
import { textAt } from '../helpers/http.ts';
import { launch } from '../helpers/processes.ts';
import { temporaryFolder, testGateway } from '../helpers/setup.ts';

test("the docs' shell server answers, and ends with the gateway", async () => {
  const gateway = await testGateway({ heartbeat: 0.05 });
  const script = codeIn('docs/without-a-tab.md', 'Reverse HTTP').replace('8080', gateway.port);
  const shell = launch('sh', ['-c', script], { env: { no_proxy: '*', TMPDIR: temporaryFolder() } });
  onTestFinished(() => shell.stop());
  const url = `http://shell.localhost:${gateway.port}`;
  await expect.poll(() => textAt(`${url}/one`)).toBe('You asked to GET /one\n');
  expect(await Promise.all(['/a', '/%s'].map((path) => textAt(url + path, { method: 'PUT' })))).toEqual([
    'You asked to PUT /a\n',
    'You asked to PUT /%s\n',
  ]);
  await gateway.close();
  expect(await shell.exited).toBe(0);
});
