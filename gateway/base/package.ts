import { createRequire } from 'node:module';
import { dirname } from 'node:path';

// The package's own name leads to its root from the source and from the build alike.
const require = createRequire(import.meta.url);

export const PACKAGE_ROOT: string = dirname(require.resolve('browseraccess/package.json'));
export const VERSION: string = (require('browseraccess/package.json') as { version: string }).version;
