import { randomInt } from 'node:crypto';
import { isLabel } from '../../client-lib/protocol/names.ts';
import type { Claim } from '../../client-lib/protocol/wire.ts';
import { Refusal } from '../base/errors.ts';
import { addressReadFrom } from './address-names.ts';
import { randomName } from './random-name.ts';

const NUMBERED_IN_ORDER = 100;
const RANDOM_TRIES = 10;
const PATH = /^\/[\w!$%&'()*+,./:;=@[\]^|~-]{0,1023}$/;
const OWN_PATH = /^\/(?:$|_ba(?:\/|$)|browseraccess\.m?js$)/;
const DOT_SEGMENT = /\/(?:\.|%2e){1,2}(?:\/|$)/i;

const numbered = (name: string, number: number): string => `${name.slice(0, 63 - `${number}`.length)}${number}`;

/** The names that would satisfy a claim, best first. Random ones are made to fit `patterns`, if there are any. */
export function candidatesFor(
  { name, path, ifTaken }: Claim,
  patterns: readonly string[],
  domain: string,
): Iterable<string> {
  if (path !== undefined) {
    if (PATH.test(path) && !DOT_SEGMENT.test(path)) return OWN_PATH.test(path) ? [] : [path];
    throw new Refusal('invalid-name', `${JSON.stringify(path)} is not a path that a browser could ask for.`);
  }
  if (name === undefined) return leadingHere(randomNames(patterns.length > 0 ? patterns : ['*']), domain);
  if (!isLabel(name)) {
    const rule = 'Use 1 to 63 letters, digits and hyphens, with no hyphen first or last.';
    throw new Refusal('invalid-name', `${JSON.stringify(name)} cannot be a name. ${rule}`);
  }
  const label = name.toLowerCase();
  const refusal = whyMisleading(label, domain);
  if (refusal) throw refusal;
  return ifTaken ? [label] : leadingHere(numberedNames(label), domain);
}

function whyMisleading(name: string, domain: string): Refusal | undefined {
  const address = addressReadFrom(name, domain);
  if (address === undefined) return undefined;
  const cause = `its DNS service would read "${address}" as an IP address, and send visitors there`;
  return new Refusal('invalid-name', `"${name}" cannot be a name under ${domain}: ${cause}. Choose another.`);
}

/** Leaves out the names that would lead visitors elsewhere. If a key's patterns allow no others, it says so. */
function* leadingHere(names: Iterable<string>, domain: string): Generator<string> {
  let refusal: Refusal | undefined;
  let hasAny = false;
  for (const name of names) {
    refusal = whyMisleading(name, domain);
    if (refusal) continue;
    hasAny = true;
    yield name;
  }
  if (refusal && !hasAny) throw refusal;
}

function* randomNames(patterns: readonly string[]): Generator<string> {
  for (let tries = 0; tries < RANDOM_TRIES; tries++) {
    yield* patterns.map((pattern) => pattern.replace('*', randomName().slice(pattern.length - 64))).filter(isLabel);
  }
}

function* numberedNames(name: string): Generator<string> {
  yield name;
  for (let number = 1; number <= NUMBERED_IN_ORDER; number++) yield numbered(name, number);
  for (let tries = 0; tries < RANDOM_TRIES; tries++) yield numbered(name, randomInt(1000, 1_000_000));
}
