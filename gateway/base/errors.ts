/** A fault in the set-up that its owner can mend. The command line prints the message alone. */
export class SetupError extends Error {
  override name = 'SetupError';
}

/** Why a tab or a caller of the admin API does not get what it asked for. */
export class Refusal extends Error {
  override name = 'Refusal';
  readonly code: string;
  /** Whether asking again later may work. */
  readonly retry: boolean;

  constructor(code: string, message: string, { retry = false } = {}) {
    super(message);
    this.code = code;
    this.retry = retry;
  }
}

export const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | undefined)?.code;
