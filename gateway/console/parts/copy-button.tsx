import type { JSX } from 'preact';
import { useState } from 'preact/hooks';

/** A plain-HTTP page has no `navigator.clipboard`, but may still answer a copy command. */
function copyByCommand(text: string): boolean {
  const supply = (event: ClipboardEvent): void => {
    event.clipboardData?.setData('text/plain', text);
    event.preventDefault();
  };
  document.addEventListener('copy', supply);
  const isCopied = document.execCommand('copy');
  document.removeEventListener('copy', supply);
  return isCopied;
}

export function CopyButton({ text, label = 'Copy' }: { text: () => string; label?: string }): JSX.Element {
  const [result, setResult] = useState<string>();
  const copy = async (): Promise<void> => {
    const isCopied = await (navigator.clipboard?.writeText(text()).then(
      () => true,
      () => false,
    ) ?? false);
    setResult(isCopied || copyByCommand(text()) ? 'Copied' : 'Could not copy');
    setTimeout(() => setResult(undefined), 1500);
  };
  return (
    <button type="button" onClick={copy} aria-live="polite">
      {result ?? label}
    </button>
  );
}
