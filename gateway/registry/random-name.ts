import { randomInt } from 'node:crypto';

const ADJECTIVES = `amber bold brave brisk calm clear cosy crisp eager fair fresh gentle glad golden keen kind
  lively lucky mellow merry misty neat noble proud quick quiet rosy shiny sunny swift tidy warm`.split(/\s+/);
const NOUNS = `badger birch brook cedar comet coral crane dune falcon fern finch fjord harbor heron lark lynx
  maple meadow moose newt otter owl pebble pine plum raven reed robin seal tulip willow wren`.split(/\s+/);
/** No look-alikes, and no vowels that could spell something. */
const TAIL = [...'23456789bcdfghjkmnpqrstvwxz'];

const pick = (choices: string[]): string => choices[randomInt(choices.length)] as string;

/** Easy to read aloud, and one of 14 billion, so that it is not found by trying. */
export const randomName = (): string =>
  `${pick(ADJECTIVES)}-${pick(NOUNS)}-${Array.from({ length: 5 }, () => pick(TAIL)).join('')}`;
