/** What is known about one link between a visitor and a tab. The log and the doctor tell the same ones. */
export interface Finding {
  /** `unknown` cannot be known from inside the network. `off` is not part of this set-up. */
  status: 'pass' | 'fail' | 'unknown' | 'off';
  detail: string;
  /** What to do about it. */
  advice?: string;
}

export const pass = (detail: string): Finding => ({ status: 'pass', detail });
export const off = (detail: string): Finding => ({ status: 'off', detail });
export const fail = (detail: string, advice: string): Finding => ({ status: 'fail', detail, advice });
export const unknown = (detail: string, advice?: string): Finding => ({ status: 'unknown', detail, advice });
