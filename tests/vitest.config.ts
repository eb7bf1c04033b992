import { defineConfig } from 'vitest/config';

const project = (name, folders, test = {}) => ({
  test: {
    name,
    root: import.meta.dirname,
    include: folders.map((folder) => `${folder}/**/*.test.ts`),
    env: { TAB: name },
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 20_000, interval: 20 } },
    // The build is tested as Node loads it.
    server: { deps: { external: [/\/dist\//] } },
    ...test,
  },
});

const slow = { testTimeout: 600_000, hookTimeout: 600_000, fileParallelism: false };

export default defineConfig({
  test: {
    maxWorkers: 2,
    // tab/ runs once for each kind of tab.
    projects: [
      project('node', ['unit', 'gateway', 'tab']),
      project('chromium', ['tab', 'browser', 'chromium'], { globalSetup: 'helpers/unpack-browser.ts' }),
      project('firefox', ['tab', 'browser']),
      project('system', ['system']),
      project('release', ['release'], { globalSetup: ['release/build-releases.ts', 'helpers/unpack-browser.ts'] }),
      project('programs', ['programs'], { testTimeout: 180_000, expect: { poll: { timeout: 60_000, interval: 100 } } }),
      project('docker', ['docker'], slow),
      // These mostly wait, each in namespaces of its own.
      project('lab', ['lab'], {
        maxWorkers: 4,
        sequence: { groupOrder: 1 },
        testTimeout: 120_000,
        expect: { poll: { timeout: 40_000, interval: 250 } },
      }),
      project('package', ['package'], slow),
    ],
  },
});
