import type { HeaderLines } from '../protocol/wire.ts';

const REASONS: Record<number, string> = {
  400: 'The request is not valid.',
  401: 'This needs a password.',
  403: 'This is not allowed.',
  404: 'Nothing is at this address.',
  405: 'Only GET and HEAD work here.',
  412: 'The file has changed.',
  416: 'The range is outside the file.',
};

/**
 * Thrown in an Application's handler, it runs the error handler for its status.
 *
 * @example
 * app.addResource('/admin/*', () => { throw new HttpError(403); });
 */
export class HttpError extends Error {
  override name = 'HttpError';
  readonly status: number;
  /** @internal What the answer must have, whoever writes its body. */
  headers: HeaderLines = [];

  constructor(status: number, message = REASONS[status] ?? 'The request failed.') {
    super(message);
    this.status = status;
  }
}

export const httpError = (status: number, headers: HeaderLines): HttpError =>
  Object.assign(new HttpError(status), { headers });
