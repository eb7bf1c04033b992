import { needsKeys } from '../access/access.ts';
import { parseKeyTerms } from '../access/key-terms.ts';
import { isExpired, Keys } from '../access/keys.ts';
import type { KeyListing } from '../base/admin-api.ts';
import { SetupError } from '../base/errors.ts';
import { printable } from '../base/log.ts';
import { openStore } from '../gateway.ts';
import { type Arguments, parseArguments, readSettings, SETTING_FLAGS } from './arguments.ts';

const TERM_FLAGS = ['label', 'names', 'origins', 'reserved', 'max-apps', 'lifetime'];

function termsFrom({ flags }: Arguments): object {
  const list = (flag: string): string[] =>
    (flags.get(flag) ?? []).flatMap((text) => text.split(',')).map((item) => item.trim());
  const maxApps = flags.get('max-apps')?.at(-1);
  return {
    label: flags.get('label')?.at(-1),
    names: list('names'),
    origins: list('origins'),
    reserved: list('reserved'),
    maxApps: maxApps === undefined ? undefined : Number(maxApps),
    lifetime: flags.get('lifetime')?.at(-1),
  };
}

function describe(key: KeyListing): string {
  const terms = [
    key.names.length > 0 && `names ${key.names}`,
    key.origins.length > 0 && `origins ${key.origins}`,
    key.reserved.length > 0 && `reserves ${key.reserved}`,
    key.maxApps && `at most ${key.maxApps} apps`,
    key.expiresAt && `${isExpired(key) ? 'expired' : 'expires'} ${key.expiresAt}`,
  ];
  return printable(`${key.id}  ${key.label || '(no label)'}  ${terms.filter(Boolean).join('; ') || 'no limits'}`);
}

/** Works on the store, so it needs no key itself and no running gateway. One that runs sees the change at once. */
export async function key([action, ...args]: string[]): Promise<void> {
  const parsed = parseArguments(args, [...SETTING_FLAGS, ...(action === 'create' ? TERM_FLAGS : [])]);
  const settings = readSettings(parsed, process.env);
  const { words } = parsed;
  const store = await openStore(settings);
  const keys = new Keys(store);
  // Only a key goes to standard output, so that a script can capture it.
  if (action === 'create' && words.length === 0) {
    const created = await keys.create(parseKeyTerms(termsFrom(parsed)));
    if (!needsKeys(settings)) console.error('With these settings a gateway uses no keys. BA_ADMIN_KEY turns them on.');
    console.error(`Created key ${created.id}. It is shown only this once:`);
    console.log(created.key);
  } else if (action === 'list' && words.length === 0) {
    console.log(
      (await keys.list()).map(describe).join('\n') || 'There are no keys. Make one with "browseraccess key create".',
    );
  } else if (action === 'revoke' && words.length === 1) {
    await keys.revoke(words[0] as string);
    console.error(`Revoked key ${words[0]}.`);
  } else if (action === 'reset-admin' && words.length === 0) {
    if (settings.adminKey) throw new SetupError('The admin key comes from BA_ADMIN_KEY. Change it there.');
    const secret = await keys.makeAdminKey({ replace: true });
    console.error(
      'This replaces the admin key, unless the gateway is given one in BA_ADMIN_KEY. It is shown only this once:',
    );
    console.log(secret);
  } else {
    throw new SetupError(
      'Use "key create", "key list", "key revoke ID" or "key reset-admin". See "browseraccess --help".',
    );
  }
  store.close();
}
