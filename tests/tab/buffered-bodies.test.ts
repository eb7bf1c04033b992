import { expect, test } from 'vitest';
import { textAt } from '../helpers/http.ts';
import { ADMIN_KEY, testGateway } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';
import { unfinishedUpload } from '../helpers/uploads.ts';

const { openTab } = useTabs();
const LIMIT = 1000;
const measure = (request, response) => response.write(request.bodyBytes.length);
const from = (address) => ({ headers: { 'X-Forwarded-For': address } });

test.each([
  ['one visitor', () => ['192.0.2.1', 0], ['192.0.2.2', 0]],
  ['one IPv6 /64', (index) => [`2001:db8::${index + 1}`, 0], ['2001:db8:0:1::1', 0]],
  ["one app's visitors", (index) => [`192.0.2.${index + 10}`, 0], ['192.0.2.2', 1]],
])('when the budget is filled by %s, that is who loses a body', async (_, crowdAt, [otherAddress, otherApp]) => {
  const gateway = await testGateway({ maxBufferedBodyBytes: LIMIT, trustProxy: '127.0.0.1', adminKey: ADMIN_KEY });
  const tab = await openTab(gateway, { key: ADMIN_KEY });
  const urls = [await tab.serveHandler(measure), await tab.serveHandler(measure)];
  // The oldest and the largest single body, which only fairness protects.
  const other = await unfinishedUpload(urls[otherApp], LIMIT, from(otherAddress));
  const crowd = [];
  for (let index = 0; index < 31; index++) {
    const [address, app] = crowdAt(index);
    crowd.push(await unfinishedUpload(urls[app], LIMIT / 2, from(address)));
  }
  const { statusCode, headers } = await Promise.race(crowd.map(({ response }) => response));
  expect([statusCode, headers['browseraccess-error']]).toEqual([503, 'tab-busy']);
  expect(await textAt(urls[0], { method: 'POST', body: 'hello', ...from(crowdAt(0)[0]) })).toBe('5');

  const statuses = await Promise.all([other, ...crowd].map(({ finish }) => finish()));
  expect([statuses[0], statuses.filter((status) => status !== 200)]).toEqual([200, [503, 503]]);
});
