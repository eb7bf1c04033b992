import type { X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { messageOf } from '../../../client-lib/shared/text.ts';
import { codeOf, SetupError } from '../../base/errors.ts';
import { type FileContents, parseCredentialFile } from './credential-file.ts';
import type { Credentials } from './credentials.ts';

interface CredentialFile extends FileContents {
  /** The setting and its path, for messages. */
  title: string;
  path: string;
}

const READ_FAULTS: Record<string, string> = {
  ENOENT: 'does not exist. In a container, mount its folder, and any folder that it links to.',
  EISDIR: 'is a folder. Name the file in it. Docker makes such a folder when the source of a mount is missing.',
  EACCES: 'may not be read by the user that the gateway runs as, which is 1000 in its image. Give that user access.',
};

const shellWord = (text: string): string => (/^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

async function load(variable: string, path: string): Promise<CredentialFile> {
  const title = `${variable} (${path})`;
  const bytes = await readFile(path).catch((cause: unknown) => {
    const fault = READ_FAULTS[codeOf(cause) ?? ''] ?? `cannot be read: ${messageOf(cause)}.`;
    throw new SetupError(`${title} ${fault}`, { cause });
  });
  const contents = parseCredentialFile(bytes);
  if (contents.obstacle === 'damaged') {
    throw new SetupError(`${title} is cut short or damaged. Copy the file again.`);
  }
  return { ...contents, title, path };
}

function conversionOf({ title, path, encoding, obstacle }: CredentialFile): string {
  const input = `-in ${shellWord(path)}`;
  if (obstacle === 'passphrase') {
    return `${title} has a passphrase. Run "openssl pkey ${input} -out plain-key.pem", and set BA_TLS_KEY to the new file.`;
  }
  if (obstacle === 'pkcs7') {
    const command = `openssl pkcs7 ${input} -inform ${encoding} -print_certs -out chain.pem`;
    return `${title} is a PKCS #7 bundle. Run "${command}", and set BA_TLS_CERT to the new file.`;
  }
  return (
    `${title} is a PFX (PKCS #12) file. Run "openssl pkcs12 ${input} -nodes -out both.pem", with -legacy if it is ` +
    'an old one, and set BA_TLS_CERT and BA_TLS_KEY to the new file.'
  );
}

/** With the two swapped, what is wanted may be locked up in the other file. */
function lacking(wanted: 'certificate' | 'private key', file: CredentialFile, other: CredentialFile): SetupError {
  const locks: FileContents['obstacle'][] = ['pkcs12', wanted === 'certificate' ? 'pkcs7' : 'passphrase'];
  const locked = [file, other].find(({ obstacle }) => locks.includes(obstacle));
  return new SetupError(locked ? conversionOf(locked) : `${file.title} holds no ${wanted} in PEM or DER form.`);
}

/** TLS wants the server's own certificate first, and each followed by its issuer. */
function chainFrom(leaf: X509Certificate, certificates: X509Certificate[]): X509Certificate[] {
  const rest = new Set(certificates);
  const chain: X509Certificate[] = [];
  let next: X509Certificate | undefined = leaf;
  while (next) {
    const last: X509Certificate = next;
    chain.push(last);
    rest.delete(last);
    next = [...rest].find((candidate) => last.checkIssued(candidate));
  }
  return [...chain, ...rest];
}

/** Finds a chain and its key in the two files, whichever holds which. A `SetupError` names the file at fault. */
export async function readCredentials(paths: Credentials): Promise<Credentials> {
  const [certFile, keyFile] = [await load('BA_TLS_CERT', paths.cert), await load('BA_TLS_KEY', paths.key)];
  const chainSource = [certFile, keyFile].find(({ certificates }) => certificates.length > 0);
  if (!chainSource) throw lacking('certificate', certFile, keyFile);
  const keySource = [keyFile, certFile].find(({ keys }) => keys.length > 0);
  if (!keySource) throw lacking('private key', keyFile, certFile);
  const { certificates } = chainSource;
  for (const key of keySource.keys) {
    const leaf = certificates.find((certificate) => certificate.checkPrivateKey(key));
    if (!leaf) continue;
    return { cert: chainFrom(leaf, certificates).join(''), key: `${key.export({ type: 'pkcs8', format: 'pem' })}` };
  }
  const subjects = certificates.map(({ subjectAltName, subject }) => subjectAltName ?? subject?.replaceAll('\n', ', '));
  throw new SetupError(
    `In ${keySource.title}, the key does not belong to any certificate in ${chainSource.title}. ` +
      `Those are for ${subjects.join('; ')}. Use the key and the certificate that were made together.`,
  );
}
