// What an app of the console needs to come back after a reload.
import type { ProtectOptions } from 'browseraccess';

export interface Published {
  name: string;
  /** Enough of the key to tell that it has been switched, which ends what was published. */
  keyEnd: string;
  /** With an empty password in place of the true one. */
  protect: ProtectOptions | undefined;
}

export const keyEndOf = (key: string | undefined): string => key?.slice(-4) ?? '';

/** A password lasts as long as its tab, reloads included. Later it is empty, and is asked for. */
function passwordOf(id: string, password?: string): string {
  try {
    if (password) sessionStorage.setItem(`browseraccess.password.1.${id}`, password);
    return sessionStorage.getItem(`browseraccess.password.1.${id}`) ?? '';
  } catch {
    return '';
  }
}

export function withoutPassword(id: string, protect: ProtectOptions | undefined): ProtectOptions | undefined {
  if (protect?.password === undefined) return protect;
  passwordOf(id, protect.password);
  return { ...protect, password: '' };
}

export const withPassword = (id: string, protect: ProtectOptions | undefined): ProtectOptions | undefined =>
  protect?.password === undefined ? protect : { ...protect, password: passwordOf(id) };

export const publishedAs = (
  id: string,
  name: string,
  key: string | undefined,
  protect: ProtectOptions | undefined,
): Published => ({ name, keyEnd: keyEndOf(key), protect: withoutPassword(id, protect) });

/** Whether it can come back without a question. */
export const canReturn = (
  id: string,
  published: Published | undefined,
  key: string | undefined,
): published is Published =>
  published?.keyEnd === keyEndOf(key) && withPassword(id, published.protect)?.password !== '';
