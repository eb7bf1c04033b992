// Bundles what the gateway serves to browsers into dist/public. It runs after tsc, as part of `npm run build`.
import { chmodSync } from 'node:fs';
import { type BuildOptions, build, type Plugin } from 'esbuild';
import mediaTypes from 'mime/types/standard.js';

/** Most of the table of media types is formats that no browser treats specially. The scripts do without those. */
const RARE_TYPE =
  /^(?:message|model(?!\/gltf)|application(?!\/(?:atom|epub|geo|gpx|gzip|json|ld|manifest|msword|ogg|pdf|rss|rtf|sql|toml|wasm|xhtml|xml$|xslt|yaml|zip)))\b/;
const commonTypesOnly: Plugin = {
  name: 'common-media-types',
  setup(bundler) {
    const common = Object.fromEntries(Object.entries(mediaTypes).filter(([type]) => !RARE_TYPE.test(type)));
    bundler.onLoad({ filter: /mime.dist.types.standard\.js$/ }, () => ({
      contents: `export default ${JSON.stringify(common)}`,
    }));
  },
};

const forBrowsers: BuildOptions = {
  bundle: true,
  minify: true,
  target: 'es2022',
  logLevel: 'warning',
  plugins: [commonTypesOnly],
};

await build({
  ...forBrowsers,
  entryPoints: ['client-lib/index.ts'],
  format: 'esm',
  outfile: 'dist/public/browseraccess.mjs',
});
const servedLibrary: Plugin = {
  name: 'served-library',
  setup: (bundler) =>
    bundler.onResolve({ filter: /^\.\/index\.ts$/ }, () => ({ path: '../browseraccess.mjs', external: true })),
};
await build({
  ...forBrowsers,
  entryPoints: ['client-lib/globals.ts'],
  format: 'esm',
  plugins: [servedLibrary],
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
  // The page's import map leads to /browseraccess.mjs, so the console and the playground's code share one library.
  external: ['browseraccess'],
  outfile: 'dist/public/console.js',
});
chmodSync('dist/gateway/cli/main.js', 0o755);
