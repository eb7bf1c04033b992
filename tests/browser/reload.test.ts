import { expect, test } from 'vitest';
import { visit } from '../helpers/http.ts';
import { TRANSPORTS, testGateway } from '../helpers/setup.ts';
import { pageServer, TAB, useTabs } from '../helpers/tabs.ts';

const { openPage } = useTabs();

/** A page may go between a response's head and its body. */
const asCut = (error) => (error.message === 'aborted' ? { status: 502 } : Promise.reject(error));

test.each(TRANSPORTS)(
  'on %s, reloads lose no request but one that the old page had, and run none twice',
  async (transport) => {
    const gateway = await testGateway();
    const script = `import { serve } from '${gateway.url}/browseraccess.mjs';
    const fetch = async (request, { target }) => {
      sessionStorage[target] = Number(sessionStorage[target] ?? 0) + 1;
      return new Response(await request.text());
    };
    globalThis.app = await serve({ name: 'hook', transport: '${transport}', fetch });`;
    const page = await openPage(await pageServer({ '/': `<script type="module">${script}</script>` }));
    const replies = [];
    const name = () => page.waitForFunction('globalThis.app?.name').then((found) => found.jsonValue());
    await name();
    const send = () =>
      replies.push(
        visit(`http://hook.localhost:${gateway.port}/${replies.length}`, { method: 'POST', body: 'x' }).catch(asCut),
      );
    const sender = setInterval(() => replies.length < 3000 && send(), 10);
    for (let count = 0; count < 5; count++) {
      await page.reload();
      expect(await name()).toBe('hook');
      await replies.at(-1);
    }
    clearInterval(sender);
    const answers = await Promise.all(replies);
    const runs = await page.evaluate('({ ...sessionStorage })');
    const outcomes = new Set(answers.map(({ status }, index) => `${status}, run ${runs[`/${index}`] ?? 0} times`));
    outcomes.delete('502, run 1 times');
    // Firefox can close the socket before the page has said which requests it had. Those on their way are then in doubt, and are not sent again.
    if (TAB === 'firefox') outcomes.delete('502, run 0 times');
    expect([...outcomes]).toEqual(['200, run 1 times']);
  },
);
