// Bundles what the gateway serves to browsers into dist/public. It runs after tsc, as part of `npm run build`.

import { chmodSync, writeFileSync } from 'node:fs';
import { type BuildOptions, build, type Plugin } from 'esbuild';
import { manualPage } from './build-manual.ts';

/** Leaves an import to the browser, which finds it among the gateway's scripts. */
const served = (filter: RegExp, path: string): Plugin => ({
  name: path,
  setup: (bundler) => bundler.onResolve({ filter }, () => ({ path, external: true })),
});

const forBrowsers: BuildOptions = {
  bundle: true,
  minify: true,
  target: 'es2022',
  logLevel: 'warning',
  plugins: [served(/\/share\/sharing\.ts$/, './_ba/sharing.mjs')],
};

await build({
  ...forBrowsers,
  entryPoints: ['client-lib/index.ts'],
  format: 'esm',
  outfile: 'dist/public/browseraccess.mjs',
});
await build({
  ...forBrowsers,
  entryPoints: ['client-lib/files/share/sharing.ts'],
  format: 'esm',
  plugins: [],
  outfile: 'dist/public/sharing.mjs',
});
await build({
  ...forBrowsers,
  entryPoints: ['client-lib/globals.ts'],
  format: 'esm',
  plugins: [served(/^\.\/index\.ts$/, '../browseraccess.mjs')],
  outfile: 'dist/public/globals.mjs',
});
await build({
  ...forBrowsers,
  entryPoints: ['client-lib/classic/globals.ts'],
  format: 'iife',
  // A classic script has no `import.meta`, and knows its own address only while it first runs.
  define: { 'import.meta.url': 'currentScriptUrl' },
  banner: { js: '(currentScriptUrl=>{' },
  footer: { js: '})(globalThis.document?.currentScript?.src);' },
  outfile: 'dist/public/browseraccess.js',
});
await build({
  ...forBrowsers,
  entryPoints: ['gateway/console/main.tsx'],
  format: 'esm',
  // The page's import map leads to /browseraccess.mjs, so the console runs on the library that it offers.
  external: ['browseraccess'],
  outfile: 'dist/public/console.js',
});
await build({
  ...forBrowsers,
  entryPoints: ['client-lib/sandbox/worker.ts'],
  format: 'iife',
  plugins: [],
  outfile: 'dist/public/sandbox.js',
});
writeFileSync('dist/public/manual.html', manualPage());
chmodSync('dist/gateway/cli/main.js', 0o755);
