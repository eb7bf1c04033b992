// A build is a release or this tree, and is reached only through what its package.json offers.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { stopLater } from '../helpers/cluster.ts';
import { launchGateway, ROOT, succeed } from '../helpers/processes.ts';
import { temporaryFolder, testApp, testGateway } from '../helpers/setup.ts';
import { RELEASES } from './releases.ts';

async function openBuild({ version, root }) {
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const urlOf = (entry) => pathToFileURL(createRequire(join(root, 'package.json')).resolve(entry)).href;
  const main = join(root, manifest.bin.browseraccess);
  const libraryUrl = urlOf('browseraccess');
  const [library, gatewayModule] = [await import(libraryUrl), await import(urlOf('browseraccess/gateway'))];
  return {
    version,
    root,
    manifest,
    main,
    libraryUrl,
    library,
    gatewayModule,
    testGateway: (options) => testGateway(options, gatewayModule.startGateway),
    testApp: (gateway, options) => testApp(gateway, options, library.serve),
    /** Runs the command, which must succeed, and resolves to what it printed. */
    command: async (...args) => (await succeed(process.execPath, [main, ...args])).trim(),
    launchGateway: async (args, env) =>
      stopLater(await launchGateway(args, { main, env: { BA_DATA_DIR: temporaryFolder(), ...env } })),
  };
}

export const current = await openBuild({ version: 'current', root: ROOT });
export const releases = await Promise.all(RELEASES.map(openBuild));

/** Each release with this tree, both ways round: `client` is the build that connects to the gateway of `server`. */
export const pairings = releases.flatMap((release) => [
  { client: release, server: current },
  { client: current, server: release },
]);
