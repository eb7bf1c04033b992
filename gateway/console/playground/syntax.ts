import { typescriptLanguage } from '@codemirror/lang-javascript';
import type { CodeError } from '../../../client-lib/shared/sandbox-messages.ts';

/** What removes the types blames the start of an arrow function for a fault inside it, so the editor's parser is asked. */
export function placeSyntaxError(error: CodeError, code: string): CodeError {
  if (!/^SyntaxError: .*\(\d+:\d+\)$/.test(error.message)) return error;
  const cursor = typescriptLanguage.parser.parse(code).cursor();
  while (cursor.next()) {
    if (!cursor.type.isError) continue;
    const line = code.slice(0, cursor.from).split('\n').length;
    return line === error.line ? error : { message: 'SyntaxError: something is missing or out of place', line };
  }
  return error;
}
