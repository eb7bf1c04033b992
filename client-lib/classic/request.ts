import { BrowserAccessError, invalidArgument } from '../errors.ts';
import type { Folder } from '../files/sources.ts';
import type { Exchange } from '../http/exchange.ts';
import { decodeText } from '../protocol/byte-buffer.ts';
import { forwardedHeaders, headerPairs, isToken, splitTarget } from '../protocol/http.ts';
import type { Bytes, Kept } from '../protocol/wire.ts';

export function checkedHeaderName(name: string): string {
  if (!isToken(name)) throw invalidArgument(`${JSON.stringify(name)} is not a header name.`);
  return name.toLowerCase();
}

export const missingHeader = (name: string): BrowserAccessError =>
  new BrowserAccessError('not-available', `There is no ${name} header. Ask hasHeader() first.`);

/** The request of a `(request, response)` handler. Its body has arrived in full. */
export class ClassicRequest {
  readonly method: string;
  /** The path as sent, without the query. */
  readonly url: string;
  readonly queryString: string;
  /** "1.0", "1.1" or "2.0". */
  readonly version: string;
  readonly bodyBytes: Bytes;
  /** @internal */
  directory: Folder | undefined;
  readonly #exchange: Exchange;
  #headers: Record<string, string> | undefined;
  #bodyText: string | undefined;

  constructor(exchange: Exchange, body: Bytes) {
    const { path, query } = splitTarget(exchange.head.target);
    this.method = exchange.head.method;
    this.url = path;
    this.queryString = query;
    this.version = exchange.head.version;
    this.bodyBytes = body;
    this.#exchange = exchange;
  }

  get bodyText(): string {
    this.#bodyText ??= decodeText(this.bodyBytes);
    return this.#bodyText;
  }

  /** By lower-case name, with repeated lines joined. */
  get headers(): Record<string, string> {
    if (this.#headers) return this.#headers;
    const joined = new Map<string, string>();
    for (const [spelling, value] of headerPairs(forwardedHeaders(this.#exchange.head))) {
      const name = spelling.toLowerCase();
      const earlier = joined.get(name);
      joined.set(name, earlier === undefined ? value : `${earlier}${name === 'cookie' ? '; ' : ','}${value}`);
    }
    this.#headers = Object.fromEntries(joined);
    return this.#headers;
  }

  /** The header lines as sent, less the forwarding headers. */
  get rawHeaders(): [name: string, value: string][] {
    return headerPairs(this.#exchange.head.headers);
  }

  get address(): string {
    return this.#exchange.head.address;
  }

  /** The e-mail address of a visitor who has signed in, because of the option `protect`. */
  get user(): string | undefined {
    return this.#exchange.head.user;
  }

  /** Present if the gateway has stored the request, because of the option `keep`. */
  get kept(): Kept | undefined {
    return this.#exchange.head.kept;
  }

  /** Aborts when the visitor leaves. */
  get signal(): AbortSignal {
    return this.#exchange.signal;
  }

  /** httpd's name for `url`. */
  get path(): string {
    return this.url;
  }

  /** httpd's name for `version`. */
  get httpVersion(): string {
    return this.version;
  }

  get wrappedJSObject(): this {
    return this;
  }

  /** Does nothing: the object is already the plain one that the Firefox extension had to make. */
  initWrappedJSObject(): void {}

  /** For an index handler, the property "directory" is the folder to list, as a directory handle. */
  getProperty(name: 'directory'): Folder {
    if (name === 'directory' && this.directory) return this.directory;
    throw new BrowserAccessError('not-available', `This request has no property "${name}".`);
  }

  hasHeader(name: string): boolean {
    return Object.hasOwn(this.headers, checkedHeaderName(name));
  }

  getHeader(name: string): string {
    if (!this.hasHeader(name)) throw missingHeader(name);
    return this.headers[name.toLowerCase()] as string;
  }
}
