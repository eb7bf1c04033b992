/**
 * Every failure that the library reports. `code` is stable, and docs/client.md lists the codes.
 *
 * @example
 * serve({ fetch }).catch((error) => { if (error.code === 'key-required') askForKey(); });
 */
export class BrowserAccessError extends Error {
  override name = 'BrowserAccessError';
  readonly code: string;

  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export const invalidArgument = (message: string): BrowserAccessError =>
  new BrowserAccessError('invalid-argument', message);
