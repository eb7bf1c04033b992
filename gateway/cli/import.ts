import { KEYS_FORMAT } from '../access/keys.ts';
import { SetupError } from '../errors.ts';
import { Document } from '../store/document.ts';
import { openFolder, openStore } from '../store/open.ts';
import { ACME_FORMAT } from '../tls/acme-state.ts';
import { parseArguments, readSettings, SETTING_FLAGS } from './arguments.ts';

/** Adds a data folder's keys and certificate to Redis. The folder stays as it is, and doing it twice does no harm. */
export async function importFolder(args: string[]): Promise<void> {
  const parsed = parseArguments(args, SETTING_FLAGS);
  const settings = readSettings(parsed, process.env);
  if (!settings.redisUrl) throw new SetupError('Say which Redis to import into, with BA_REDIS_URL.');
  const folder = openFolder({ dataDir: parsed.words[0] ?? settings.dataDir });
  const { keys } = await new Document(folder, KEYS_FORMAT).read();
  const { accountKey, certificate } = await new Document(folder, ACME_FORMAT).read();
  if (keys.length === 0 && !certificate)
    throw new SetupError(`There is nothing to import beside ${folder.locate(KEYS_FORMAT.name)}.`);

  const shared = await openStore(settings);
  await new Document(shared, KEYS_FORMAT).update((found) => ({
    keys: [...found.keys.filter(({ id }) => !keys.some((key) => key.id === id)), ...keys],
  }));
  let isCertificateTaken = false;
  await new Document(shared, ACME_FORMAT).update((found) => {
    isCertificateTaken = certificate !== undefined && found.certificate === undefined;
    return { ...found, accountKey: found.accountKey ?? accountKey, certificate: found.certificate ?? certificate };
  });
  shared.close();
  console.log(`Imported ${keys.length} keys${isCertificateTaken ? ' and the certificate' : ''}.`);
}
