import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { codeOf } from '../../base/errors.ts';

export interface FileContents {
  encoding: 'PEM' | 'DER';
  certificates: X509Certificate[];
  keys: KeyObject[];
  /** Why some of the file could not be read. */
  obstacle?: 'passphrase' | 'pkcs12' | 'pkcs7' | 'damaged';
}

const PEM_BLOCK = /-----BEGIN ([A-Z\d ]+)-----(.*?)(-----END \1-----|(?=-----BEGIN )|$)/gs;
const CERTIFICATE_LABEL = /^(?:TRUSTED |X509 )?CERTIFICATE$/;
/** In hexadecimal: a sequence that starts with version 3, and one that starts with the identifier of signed data. */
const PKCS12_START = /^308.(?:..){0,4}02010330/;
const PKCS7_START = /^308.(?:..){0,4}06092a864886f70d010702/;

function addCertificate(contents: FileContents, der: Buffer): X509Certificate | undefined {
  try {
    contents.certificates.push(new X509Certificate(der));
    return contents.certificates.at(-1);
  } catch {
    return undefined;
  }
}

function addKey(contents: FileContents, der: Buffer): boolean {
  return (['pkcs8', 'pkcs1', 'sec1'] as const).some((type) => {
    try {
      return contents.keys.push(createPrivateKey({ key: der, format: 'der', type })) > 0;
    } catch (error) {
      if (codeOf(error) !== 'ERR_MISSING_PASSPHRASE') return false;
      contents.obstacle ??= 'passphrase';
      return true;
    }
  });
}

function parseDer(bytes: Buffer): FileContents {
  const contents: FileContents = { encoding: 'DER', certificates: [], keys: [] };
  const start = bytes.toString('hex', 0, 20);
  if (PKCS12_START.test(start)) return { ...contents, obstacle: 'pkcs12' };
  if (PKCS7_START.test(start)) return { ...contents, obstacle: 'pkcs7' };
  let rest = bytes;
  for (let found = addCertificate(contents, rest); found; found = addCertificate(contents, rest)) {
    rest = rest.subarray(found.raw.length);
  }
  addKey(contents, rest);
  return contents;
}

/** The certificates and private keys in a file, whatever its name says. */
export function parseCredentialFile(bytes: Buffer): FileContents {
  // PEM is ASCII, so dropping all else undoes UTF-16, and byte-order marks wherever `cat` has left them.
  const blocks = [
    ...bytes
      .toString('latin1')
      .replace(/[^ -~]/g, '')
      .matchAll(PEM_BLOCK),
  ];
  if (blocks.length === 0) return parseDer(bytes);
  const contents: FileContents = { encoding: 'PEM', certificates: [], keys: [] };
  for (const [, label = '', body = '', end] of blocks) {
    const der = Buffer.from(body, 'base64');
    if (label === 'PKCS7') contents.obstacle ??= 'pkcs7';
    else if (body.includes('Proc-Type: 4,ENCRYPTED')) contents.obstacle ??= 'passphrase';
    else if (CERTIFICATE_LABEL.test(label) && !(end && addCertificate(contents, der))) contents.obstacle = 'damaged';
    else if (/^(?:\w+ )?(?<!OPENSSH )PRIVATE KEY$/.test(label) && !addKey(contents, der)) contents.obstacle = 'damaged';
  }
  return contents;
}
