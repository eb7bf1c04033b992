import { isExpired, Keys } from '../access/keys.ts';
import { SetupError } from '../base/errors.ts';
import { openStore } from '../gateway.ts';
import { CustomDomains } from '../registry/custom-domains.ts';
import { parseArguments, readSettings, SETTING_FLAGS } from './arguments.ts';

/** Works on the store, as `key` does. */
export async function domain([action, ...args]: string[]): Promise<void> {
  const parsed = parseArguments(args, SETTING_FLAGS);
  const settings = readSettings(parsed, process.env);
  const { words } = parsed;
  const store = await openStore(settings);
  const domains = new CustomDomains(store);
  if (action === 'add' && words.length === 2) {
    const reserved = (await new Keys(store).list()).flatMap((key) => (isExpired(key) ? [] : key.reserved));
    const ownDomain = settings.domain === 'auto' ? settings.autoDomainSuffix : settings.domain;
    const added = await domains.add({ domain: words[0], name: words[1] }, ownDomain, reserved);
    console.log(
      `${added.domain} now leads to ${added.name}. "browseraccess doctor" gives the DNS record that it needs.`,
    );
  } else if (action === 'list' && words.length === 0) {
    const lines = (await domains.list()).map((listed) => `${listed.domain}  ${listed.name}`);
    console.log(lines.join('\n') || 'There are no domains. Add one with "browseraccess domain add".');
  } else if (action === 'remove' && words.length === 1) {
    await domains.remove(words[0] as string);
    console.log(`Removed ${words[0]}.`);
  } else {
    throw new SetupError('Use "domain add DOMAIN NAME", "domain list" or "domain remove DOMAIN".');
  }
  store.close();
}
