import { z } from 'zod';
import { ADMIN_ID, isAdmin, KEYS_FORMAT } from '../access/keys.ts';
import { SetupError } from '../base/errors.ts';
import { openStore } from '../gateway.ts';
import { ACME_FORMAT, type AcmeState, entryFor, HOSTS_FORMAT } from '../reach/certificates/acme-state.ts';
import { CustomDomains, DOMAINS_FORMAT } from '../registry/custom-domains.ts';
import { Document, type DocumentFormat } from '../store/document.ts';
import { FileStore } from '../store/file-store.ts';
import type { Store } from '../store/store.ts';
import { parseArguments, readSettings, SETTING_FLAGS } from './arguments.ts';

/** The keys' hashes and the domains that were ever imported, so that a second import revives none that has been removed since. */
const IMPORTS_FORMAT: DocumentFormat<{ hashes: string[] }> = {
  name: 'imports',
  version: 1,
  schema: z.object({ hashes: z.array(z.string()) }),
  empty: { hashes: [] },
};

/** Resolves to how many were new. */
async function importCertificates(from: Store, to: Store, format: DocumentFormat<AcmeState>): Promise<number> {
  const { accountKey, certificates } = await new Document(from, format).read();
  let added: AcmeState['certificates'] = [];
  await new Document(to, format).update((found) => {
    added = certificates.filter((certificate) => !entryFor(found.certificates, certificate));
    return { ...found, accountKey: found.accountKey ?? accountKey, certificates: [...found.certificates, ...added] };
  });
  return added.length;
}

/** Adds a data folder's keys, domains and certificates to Redis. The folder stays as it is, and doing it twice does no harm. */
export async function importFolder(args: string[]): Promise<void> {
  const parsed = parseArguments(args, SETTING_FLAGS);
  const settings = readSettings(parsed, process.env);
  if (!settings.redisUrl) throw new SetupError('Say which Redis to import into, with BA_REDIS_URL.');
  const folder = new FileStore(parsed.words[0] ?? settings.dataDir);
  const { keys } = await new Document(folder, KEYS_FORMAT).read();
  const acme = await new Document(folder, ACME_FORMAT).read();
  if (keys.length + acme.certificates.length === 0) {
    throw new SetupError(`There is nothing to import: ${folder.locate(KEYS_FORMAT.name)} is missing or empty.`);
  }

  const shared = await openStore(settings);
  const imports = new Document(shared, IMPORTS_FORMAT);
  const { hashes } = await imports.read();
  const newKeys = keys.filter(({ hash }) => !hashes.includes(hash));
  await new Document(shared, KEYS_FORMAT).update((found) => ({
    keys: [...found.keys.filter(({ id }) => !newKeys.some((key) => key.id === id)), ...newKeys],
  }));
  let newCertificates = 0;
  for (const format of [ACME_FORMAT, HOSTS_FORMAT]) newCertificates += await importCertificates(folder, shared, format);
  const domains = (await new CustomDomains(folder).list()).filter(({ domain }) => !hashes.includes(domain));
  await new Document(shared, DOMAINS_FORMAT).update((found) => ({
    domains: [
      ...found.domains,
      ...domains.filter(({ domain }) => !found.domains.some((other) => other.domain === domain)),
    ],
  }));
  const imported = [...newKeys.map(({ hash }) => hash), ...domains.map(({ domain }) => domain)];
  await imports.update((found) => ({ hashes: [...found.hashes, ...imported] }));
  shared.close();
  const listed = newKeys.filter((key) => !isAdmin(key));
  console.log(
    `Imported. New keys: ${listed.length}. New certificates: ${newCertificates}. New domains: ${domains.length}.`,
  );
  if (newKeys.some(({ id }) => id === ADMIN_ID)) console.log("The folder's admin key is now the cluster's.");
}
