// What a person sees of protection.
import { createHash } from 'node:crypto';
import { escapeHtml } from '../../client-lib/shared/text.ts';
import { noticePage } from '../http/notice-page.ts';
import type { Visit } from '../http/visit.ts';
import type { Policy } from '../registry/policy.ts';

export const SIGN_IN_PATH = '/_ba/sign-in';
/** No app gets a request for this. A form may be sent after its name has gone to an open app, and has the password in it. */
export const FORM_TARGET = `${SIGN_IN_PATH}?browseraccess-form`;
export const SIGN_OUT_PATH = '/_ba/sign-out';

/** Only the browser knows the fragment of the URL that was asked for. */
const KEEP_FRAGMENT = "for (const field of document.getElementsByName('to')) field.value += location.hash";
const SCRIPT_HASH = createHash('sha256').update(KEEP_FRAGMENT).digest('base64');

const STYLE = `<link rel="icon" href="data:,"><style>
form { display: grid; gap: .6rem; max-width: 22rem; margin: 1.25rem 0 }
input, button { font: inherit; padding: .65rem .8rem; border: 1px solid #808a88; border-radius: .5rem; min-width: 0 }
button { background: #0f766e; border-color: #0f766e; color: #fff; font-weight: 600; cursor: pointer }
[role=alert] { color: light-dark(#b42318, #ffa69e) }
p { overflow-wrap: anywhere }
</style>`;

export interface Notice {
  status: number;
  problem?: string;
  headers?: Record<string, string | string[]>;
}

function send(
  { outgoing }: Visit,
  { status, problem, headers }: Notice,
  title: string,
  html: string,
  footnote: string,
): void {
  const alert = problem ? `<p role="alert">${escapeHtml(problem)}</p>` : '';
  const page = noticePage(title, STYLE + alert + html, footnote);
  outgoing
    .writeHead(status, {
      'Content-Type': 'text/html; charset=utf-8',
      'Content-Length': Buffer.byteLength(page),
      'Content-Security-Policy': `default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-${SCRIPT_HASH}'; frame-ancestors 'none'`,
      // With none at all, the form's Origin would be null.
      'Referrer-Policy': 'strict-origin',
      'Cache-Control': 'no-store',
      // A 401 needs a challenge. Basic would bring up the browser's own prompt.
      ...(status === 401 && { 'WWW-Authenticate': 'Bearer', 'BrowserAccess-Error': 'sign-in-required' }),
      ...headers,
    })
    .end(page);
}

/** `to` is where the visitor was going. */
export function sendSignInPage(visit: Visit, { passwordHash, users }: Policy, to: string, notice: Notice): void {
  const form = (fields: string): string =>
    `<form method="post" action="${FORM_TARGET}"><input type="hidden" name="to" value="${escapeHtml(to)}">${fields}</form>`;
  const password = `<label for="password">Password</label>
<input id="password" name="password" type="password" autocomplete="current-password" required autofocus><button>Open</button>`;
  const html = `<p>${escapeHtml(visit.caller.hostname)} is protected.</p>
${passwordHash ? form(password) : ''}${users ? form('<button>Sign in with your account</button>') : ''}<script>${KEEP_FRAGMENT}</script>`;
  send(visit, notice, 'Sign in', html, `to sign out later, open ${SIGN_OUT_PATH}`);
}

export const sendSignOutPage = (visit: Visit): void =>
  send(
    visit,
    { status: 200 },
    'Sign out',
    '<form method="post"><button>Sign out</button></form>',
    escapeHtml(visit.caller.hostname),
  );

export const sendLoginProblem = (visit: Visit, notice: Notice, back: string | undefined): void =>
  send(visit, notice, 'Not signed in', back ? `<p><a href="${escapeHtml(back)}">Try again</a></p>` : '', 'sign-in');

export function sendRedirect({ outgoing }: Visit, location: string, cookies: string[] = []): void {
  outgoing
    .writeHead(303, { Location: location, 'Set-Cookie': cookies, 'Cache-Control': 'no-store', 'Content-Length': 0 })
    .end();
}
