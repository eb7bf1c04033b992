import { javascript } from '@codemirror/lang-javascript';
import { syntaxHighlighting } from '@codemirror/language';
import { type Diagnostic, setDiagnostics } from '@codemirror/lint';
import { EditorView, keymap } from '@codemirror/view';
import { classHighlighter } from '@lezer/highlight';
import { basicSetup } from 'codemirror';
import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import type { CodeError } from '../../../client-lib/shared/sandbox-messages.ts';

interface Props {
  code: string;
  error: CodeError | undefined;
  onChange(code: string): void;
  onSubmit(): void;
}

export function Editor(props: Props): JSX.Element {
  const { code, error } = props;
  const holder = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView>(null);
  const latest = useRef(props);
  latest.current = props;

  useLayoutEffect(() => {
    const submit = (): boolean => {
      latest.current.onSubmit();
      return true;
    };
    view.current = new EditorView({
      parent: holder.current ?? undefined,
      doc: latest.current.code,
      extensions: [
        keymap.of(['Mod-Enter', 'Mod-s'].map((key) => ({ key, run: submit }))),
        basicSetup,
        javascript({ typescript: true }),
        syntaxHighlighting(classHighlighter),
        EditorView.lineWrapping,
        EditorView.cspNonce.of(document.querySelector<HTMLElement>('script[nonce]')?.nonce ?? ''),
        EditorView.contentAttributes.of({ 'aria-label': 'Handler code', tabindex: '0' }),
        EditorView.updateListener.of(
          ({ docChanged, state }) => docChanged && latest.current.onChange(state.doc.toString()),
        ),
      ],
    });
    return () => view.current?.destroy();
  }, []);

  useLayoutEffect(() => {
    const doc = view.current?.state.doc;
    if (doc && doc.toString() !== code) view.current?.dispatch({ changes: { from: 0, to: doc.length, insert: code } });
  }, [code]);

  useEffect(() => {
    if (!view.current) return;
    const { state } = view.current;
    const line = error?.line && error.line <= state.doc.lines ? state.doc.line(error.line) : undefined;
    const marks: Diagnostic[] =
      error && line ? [{ from: line.from, to: line.to, severity: 'error', message: error.message }] : [];
    view.current.dispatch(setDiagnostics(state, marks));
  }, [error]);

  return <div class="editor" ref={holder} />;
}
