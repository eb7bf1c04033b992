import { headerValues, withContentLength } from '../../client-lib/protocol/http.ts';
import { hasLeft, writeHead } from '../http/versions.ts';
import type { Visit } from '../http/visit.ts';
import { checkHead } from '../relay/response-head.ts';
import type { KeepTerms } from './terms.ts';

/** The visitor of a kept request, who waits a moment for the app's own answer, and else gets the set reply. */
export class Sender {
  /** Resolves when it waits no more. */
  readonly answered: Promise<void>;
  readonly #visit: Visit;
  readonly #reply: KeepTerms['reply'];
  #stopWaiting: (() => void) | undefined;

  constructor(visit: Visit, { reply, waitSeconds }: KeepTerms) {
    this.#visit = visit;
    this.#reply = reply;
    const timer = setTimeout(() => this.reply(), waitSeconds * 1000);
    this.answered = new Promise((resolve) => {
      this.#stopWaiting = () => resolve(clearTimeout(timer));
    });
  }

  /** The visit, for the app's answer to go to, if it is still waiting. */
  take(): Visit | undefined {
    if (!this.#stopWaiting) return undefined;
    this.#stopWaiting();
    this.#stopWaiting = undefined;
    return hasLeft(this.#visit) ? undefined : this.#visit;
  }

  reply(): void {
    const visit = this.take();
    if (!visit) return;
    const { status, headers, body } = this.#reply;
    const lines = headers.flat();
    if (body && headerValues(lines, 'content-type').length === 0)
      lines.push('Content-Type', 'text/plain; charset=utf-8');
    const head = checkHead({ status, headers: withContentLength(lines, Buffer.byteLength(body)) }, false);
    if (!head || !writeHead(visit, head)) visit.outgoing.writeHead(status);
    visit.outgoing.end(status === 205 ? '' : body);
  }
}
