import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto';
import type { SharedSecret } from '../store/shared-secret.ts';

const TOKEN_VERSION = '1.';
const [IV_BYTES, TAG_BYTES] = [12, 16];

/** Tokens that only this gateway can make or read, so that a sign-in needs no state, and holds at every node. */
export class Seals {
  readonly #secret: SharedSecret;

  constructor(secret: SharedSecret) {
    this.#secret = secret;
  }

  get #key(): Buffer {
    return Buffer.from(this.derive('seal'), 'base64url');
  }

  derive(...parts: unknown[]): string {
    return createHmac('sha256', this.#secret.value).update(JSON.stringify(parts)).digest('base64url');
  }

  /** It opens only with the same `binding`, and for so many seconds. */
  seal(binding: string[], content: object, seconds: number): string {
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#key, iv).setAAD(Buffer.from(JSON.stringify(binding)));
    const sealed = [cipher.update(JSON.stringify([Date.now() + seconds * 1000, content])), cipher.final()];
    return TOKEN_VERSION + Buffer.concat([iv, cipher.getAuthTag(), ...sealed]).toString('base64url');
  }

  unseal<Content>(binding: string[], token: string): Content | undefined {
    const bytes = Buffer.from(token.slice(TOKEN_VERSION.length), 'base64url');
    try {
      const decipher = createDecipheriv('aes-256-gcm', this.#key, bytes.subarray(0, IV_BYTES), {
        authTagLength: TAG_BYTES,
      });
      decipher.setAAD(Buffer.from(JSON.stringify(binding))).setAuthTag(bytes.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
      const text = Buffer.concat([decipher.update(bytes.subarray(IV_BYTES + TAG_BYTES)), decipher.final()]);
      const [expiry, content] = JSON.parse(`${text}`);
      return token.startsWith(TOKEN_VERSION) && Date.now() < expiry ? content : undefined;
    } catch {
      return undefined;
    }
  }
}
