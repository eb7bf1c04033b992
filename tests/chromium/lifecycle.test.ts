// Only Chromium can be told to freeze a page or take it offline.
import { describe, expect, test } from 'vitest';
import { statusAt, textAt } from '../helpers/http.ts';
import { TRANSPORTS, testGateway } from '../helpers/setup.ts';
import { useTabs } from '../helpers/tabs.ts';

const { openTab } = useTabs();

const OUTAGES = {
  frozen: async (page, on) =>
    (await page.createCDPSession()).send('Page.setWebLifecycleState', { state: on ? 'frozen' : 'active' }),
  offline: (page, on) => page.setOfflineMode(on),
};

describe.each(TRANSPORTS)('on %s', (transport) => {
  test.each(Object.keys(OUTAGES))('a tab that was %s answers what waited, or returns to its name', async (outage) => {
    const gateway = await testGateway({ heartbeat: 0.3, nameHold: 3 });
    const tab = await openTab(gateway, { transport });
    const url = await tab.serveFetch(() => new Response((seen.runs = (seen.runs ?? 0) + 1)));
    await OUTAGES[outage](tab.page, true);
    await expect.poll(() => textAt(`${gateway.url}/_ba/metrics`)).toContain('channels{transport="none"} 1');
    const waiting = textAt(url);
    await OUTAGES[outage](tab.page, false);
    expect(await waiting).toBe('1');

    await OUTAGES[outage](tab.page, true);
    await expect.poll(() => textAt(`${gateway.url}/_ba/metrics`)).toContain('browseraccess_apps 0');
    await OUTAGES[outage](tab.page, false);
    await expect.poll(() => statusAt(url)).toBe(200);
  });
});
