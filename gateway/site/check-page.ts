import type { Handler } from 'hono';
import type { Arrivals } from '../http/arrivals.ts';
import { noticePage } from '../http/notice-page.ts';
import type { SiteEnv } from '../http/visit.ts';

const FROM_OUTSIDE = noticePage(
  'It works',
  '<p>This request came from the internet, and reached the gateway.</p>',
  'check',
);
const FROM_INSIDE = noticePage(
  'Not yet proof',
  "<p>This request seems to come from the gateway's own network. Turn Wi-Fi off, and reload on mobile data.</p>",
  'check',
);

/** What a phone opens to test the way in. The doctor learns of it as of any other request. */
export const checkPage =
  (arrivals: Arrivals): Handler<SiteEnv> =>
  (c) =>
    c.html(arrivals.isFromInternet(c.env.visit.caller.address) ? FROM_OUTSIDE : FROM_INSIDE, 200, {
      'Cache-Control': 'no-store',
    });
