import { expect, test } from 'vitest';
import { codeIn } from '../helpers/docs.ts';
import { ROOT, run } from '../helpers/processes.ts';

test('the recipe for a test server passes, exits by itself, and can fail', async () => {
  const recipe = codeIn('docs/without-a-tab.md', 'A throwaway test server');
  const runScript = (source) => run(process.execPath, ['--input-type=module', '-e', source], { cwd: ROOT });
  expect(await runScript(recipe)).toMatchObject({ code: 0, output: '' });
  expect((await runScript(recipe.replace("body: 'one'", "body: 'two'"))).stderr).toContain('AssertionError');
});
