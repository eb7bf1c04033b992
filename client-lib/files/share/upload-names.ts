import { isCompressible } from '../compression.ts';
import { extensionOf, mediaTypeOf } from '../media-types.ts';

const MAX_NAME_BYTES = 200;
/** By extension too, since the system may know types that our table does not. */
const ACTIVE_EXTENSION = /htm|^(?:xht|xml|xslt?|svgz?|[cms]?js|css|wasm|mht)$/;
const ACTIVE_TYPE = /[/+](?:html|xml|css|javascript)(?:;|$)|manifest/;
const WINDOWS_DEVICE = /^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/i;

const typeOf = (name: string): string => mediaTypeOf(name, new Blob());

function couldRun(name: string): boolean {
  // A compressed sibling stands in for its file.
  if (/\.(?:gz|br)$/i.test(name)) return isCompressible(typeOf(name.slice(0, -3)));
  return ACTIVE_EXTENSION.test(extensionOf(name)) || ACTIVE_TYPE.test(typeOf(name));
}

/** A name that is one file's on any system, is not hidden, and is served as no page, script or headers file, should its folder be shared. */
export function safeName(given: string): string {
  const letters = [...given.normalize().replace(/[\p{C}/\\:*?"<>|^~]/gu, '_')].slice(-MAX_NAME_BYTES);
  while (new TextEncoder().encode(letters.join('')).length > MAX_NAME_BYTES) letters.shift();
  const name = letters.join('').replace(/^[.\s]+|[.\s]+$/g, '') || 'file';
  return `${WINDOWS_DEVICE.test(name) ? '_' : ''}${name}${couldRun(name) ? '.download' : ''}`;
}
