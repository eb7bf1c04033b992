import { headerValues, withContentLength } from '../../client-lib/protocol/http.ts';
import { hasLeft, writeHead } from '../http/versions.ts';
import type { Visit } from '../http/visit.ts';
import { checkHead } from '../relay/response-head.ts';
import type { KeepTerms } from './terms.ts';

/** The visitor of a kept request, who waits a moment for the app's own answer, and else gets the set reply. */
export class Sender {
  readonly #visit: Visit;
  readonly #reply: KeepTerms['reply'];
  readonly #onDone: () => void;
  #timer: NodeJS.Timeout | undefined;

  constructor(visit: Visit, { reply, waitSeconds }: KeepTerms, onDone: () => void) {
    this.#visit = visit;
    this.#reply = reply;
    this.#onDone = onDone;
    this.#timer = setTimeout(() => this.reply(), waitSeconds * 1000);
  }

  get isWaiting(): boolean {
    return this.#timer !== undefined;
  }

  /** The visit, for the app's answer to go to, if it is still waiting. */
  take(): Visit | undefined {
    if (!this.#timer) return undefined;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#onDone();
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
