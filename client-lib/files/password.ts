import { decodeText } from '../protocol/byte-buffer.ts';
import { httpError } from './http-error.ts';

function passwordIn(authorization: string): string {
  try {
    const credentials = atob(/^basic +(\S+)$/i.exec(authorization)?.[1] ?? '');
    return decodeText(Uint8Array.from(credentials, (byte) => byte.charCodeAt(0))).replace(/^[^:]*:?/, '');
  } catch {
    return '';
  }
}

/** HTTP Basic, with any user name. */
export function checkPassword(authorization: string | undefined, password: string): void {
  const [given, wanted] = [passwordIn(authorization ?? '').normalize(), password.normalize()];
  // Every character is compared, so that the time taken does not tell how many were right.
  let difference = given.length ^ wanted.length;
  for (let index = 0; index < wanted.length; index++) difference |= given.charCodeAt(index) ^ wanted.charCodeAt(index);
  if (difference !== 0) throw httpError(401, ['WWW-Authenticate', 'Basic realm="Files", charset="UTF-8"']);
}
