import { randomBytes } from 'node:crypto';
import type { Handler } from 'hono';
import type { SiteEnv } from '../http/visit.ts';

const ICON =
  "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 32 32'%3E%3Crect width='32' height='32' rx='8' fill='%230f766e'/%3E" +
  "%3Cpath d='M8 12h16m-4-4 4 4M24 20H8m4 4-4-4' fill='none' stroke='%23fff' stroke-width='2.6' stroke-linecap='round'/%3E%3C/svg%3E";

/** The console's shell. Scripts other than the library need the nonce, since 'self' would also let in what a path handler serves. */
export const consolePage: Handler<SiteEnv> = (c) => {
  const nonce = randomBytes(16).toString('base64');
  const { scheme, host } = c.env.visit.caller;
  // A policy has no way to write an IPv6 address.
  const named = (source: string): string => (host[0] === '[' ? '' : source);
  const policy = [
    "default-src 'none'",
    `script-src 'nonce-${nonce}' ${named(`${host}/browseraccess.mjs ${host}/browseraccess.js ${host}/_ba/sharing.mjs`)}`,
    `style-src 'nonce-${nonce}'`,
    // Chromium adds style attributes of its own while text is replaced in the editor.
    "style-src-attr 'unsafe-inline'",
    'img-src data:',
    "frame-src 'self'",
    // Older Safari does not count WebSockets as 'self'.
    `connect-src 'self' ${named(`${scheme.replace('http', 'ws')}://${host}`)}`,
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ];
  const page = `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark"><title>BrowserAccess</title><link rel="icon" href="${ICON}">
<link rel="stylesheet" nonce="${nonce}" href="/_ba/console.css">
<script type="importmap" nonce="${nonce}">{ "imports": { "browseraccess": "/browseraccess.mjs" } }</script>
<script type="module" nonce="${nonce}" src="/_ba/console.js"></script></head>
<body><noscript>This page turns your tab into a web server, and that takes JavaScript.</noscript></body></html>
`;
  return c.html(page, 200, {
    'Content-Security-Policy': policy.join('; '),
    'X-Frame-Options': 'DENY',
    'Referrer-Policy': 'same-origin',
    'Cache-Control': 'no-store',
  });
};
