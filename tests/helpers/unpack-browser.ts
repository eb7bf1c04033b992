// The packaged browser unpacks itself on first use. Two test files that did so at once would trip over each other.
import { chromiumCommand } from './browser.ts';

export default async function unpackBrowser() {
  await chromiumCommand();
}
