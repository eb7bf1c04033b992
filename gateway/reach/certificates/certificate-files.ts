import { messageOf } from '../../../client-lib/shared/text.ts';
import type { Finding } from '../../base/admin-api.ts';
import { SetupError } from '../../base/errors.ts';
import type { Log } from '../../base/log.ts';
import type { PublicUrls } from '../../http/public-urls.ts';
import { fail, pass } from '../finding.ts';
import { type CertificateSource, type Credentials, dateOf, inspect } from './credentials.ts';
import { readCredentials } from './read-credentials.ts';

const REREAD_MS = 5000;

/** A certificate that something else renews. The files are read again every few seconds. */
export class CertificateFiles implements CertificateSource {
  readonly #paths: Credentials;
  readonly #urls: PublicUrls;
  readonly #log: Log;
  #current!: Credentials;
  #timer: NodeJS.Timeout | undefined;

  constructor(paths: Credentials, urls: PublicUrls, log: Log) {
    this.#paths = paths;
    this.#urls = urls;
    this.#log = log;
  }

  async start(install: (credentials: Credentials, domain: string) => void): Promise<void> {
    let lastFault: string | undefined;
    const load = async (): Promise<void> => {
      const found = await readCredentials(this.#paths);
      if (found.cert === this.#current?.cert) return;
      try {
        install(found, '*');
      } catch (cause) {
        throw new SetupError(`TLS refuses BA_TLS_CERT (${this.#paths.cert}): ${messageOf(cause)}.`, { cause });
      }
      this.#current = found;
      const { status, detail } = this.finding();
      this.#log[status === 'pass' ? 'info' : 'warn'](detail);
    };
    await load();
    this.#timer = setInterval(() => {
      load().catch((error: unknown) => {
        if (messageOf(error) !== lastFault) this.#log.warn(`${messageOf(error)} The last certificate stays in use.`);
        lastFault = messageOf(error);
      });
    }, REREAD_MS).unref();
  }

  finding(): Finding {
    const { domain } = this.#urls;
    const { until, covers } = inspect(this.#current);
    const advice = `Put a current certificate for ${domain} and *.${domain} in ${this.#paths.cert}.`;
    if (until < Date.now()) return fail(`The certificate expired on ${dateOf(until)}.`, advice);
    if (!covers(domain)) return fail(`The certificate does not cover both ${domain} and *.${domain}.`, advice);
    return pass(`The certificate is valid until ${dateOf(until)}.`);
  }

  close(): void {
    clearInterval(this.#timer);
  }
}
