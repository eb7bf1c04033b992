import type { Settings } from '../../settings/definitions.ts';
import type { WorkerThread } from '../worker-thread.ts';
import type { Cause } from './acme-state.ts';
import type { AcmeApi } from './acme-thread.ts';
import type { Credentials } from './credentials.ts';
import type { OrderInProgress, Way } from './ways.ts';

export const STEP_TIMEOUT_MS = 120_000;

export interface OrderPlan {
  settings: Settings;
  accountKey: string;
  names: string[];
  way: Way;
}

export type OrderResult = { credentials: Credentials } | { cause: Cause; error: unknown };

/** Takes one order from start to end, and tells at whose step it failed. */
export async function placeOrder(
  thread: WorkerThread<AcmeApi>,
  { settings, accountKey, names, way }: OrderPlan,
  order: Omit<OrderInProgress, 'validate'>,
): Promise<OrderResult> {
  const { acmeDirectory: directory, acmeEmail: email = '', acmeEabKid: kid, acmeEabKey: hmacKey } = settings;
  const externalAccountBinding = kid && hmacKey ? { kid, hmacKey } : undefined;
  let cause: Cause = 'dns';
  const validate = async (): Promise<void> => {
    await order.share({});
    cause = 'validation';
    await thread.call(STEP_TIMEOUT_MS, 'validate');
    cause = 'dns';
  };
  try {
    await way.check?.(order.domain);
    cause = 'authority';
    const request = { directory, email, accountKey, names, type: way.type, externalAccountBinding };
    const challenges = await thread.call(STEP_TIMEOUT_MS, 'order', request);
    cause = 'dns';
    if (challenges.length > 0) await way.answer(challenges, { ...order, validate });
    cause = 'authority';
    await order.share({});
    return { credentials: await thread.call(STEP_TIMEOUT_MS, 'finish') };
  } catch (error) {
    const { isRateLimited, isWayClosed } = error as { isRateLimited?: boolean; isWayClosed?: boolean };
    return { cause: isRateLimited ? 'quota' : isWayClosed ? 'validation' : cause, error };
  }
}
