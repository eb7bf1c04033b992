import { BrowserAccessError } from '../errors.ts';
import type { Exchange } from '../http/exchange.ts';
import { encodeText } from '../protocol/byte-buffer.ts';
import { type HeaderTable, linesOfTable, setHeaderIn, spellingIn } from './header-table.ts';
import { checkedHeaderName, missingHeader } from './request.ts';

/** The response of a `(request, response)` handler. Fill it in and call `send()`, now or later. */
export class ClassicResponse {
  status = 200;
  bodyText = '';
  headers: HeaderTable = {};
  readonly #exchange: Exchange;
  #sent = false;

  constructor(exchange: Exchange) {
    this.#exchange = exchange;
  }

  get wrappedJSObject(): this {
    return this;
  }

  /** Does nothing: the object is already the plain one that the Firefox extension had to make. */
  initWrappedJSObject(): void {}

  /** With `merge` the value joins the earlier ones. Without, it replaces them, and an empty value clears the header. */
  setHeader(name: string, value: string | number, merge = false): void {
    if (this.#sent) throw new BrowserAccessError('not-available', 'The head was already sent, so it cannot change.');
    setHeaderIn(this.headers, name, value, merge);
  }

  /** Separate lines are joined with a line feed. */
  getHeader(name: string): string {
    const key = spellingIn(this.headers, checkedHeaderName(name));
    if (!key) throw missingHeader(name);
    return [this.headers[key]].flat().join('\n');
  }

  send(): void {
    if (this.#sent) return;
    this.#sent = true;
    const head = { status: Number(this.status), headers: linesOfTable(this.headers) };
    // This may run in a timer, where nobody would catch a throw and the visitor would be left waiting.
    this.#exchange.guard(() => this.#exchange.sendWhole(head, encodeText(`${this.bodyText ?? ''}`)));
  }
}
