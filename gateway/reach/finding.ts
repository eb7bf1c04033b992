import type { Finding, Paste } from '../base/admin-api.ts';
import { printable } from '../base/log.ts';

export const pass = (detail: string): Finding => ({ status: 'pass', detail });
export const off = (detail: string): Finding => ({ status: 'off', detail });
export const fail = (detail: string, advice: string, paste?: Paste[]): Finding => ({
  status: 'fail',
  detail,
  advice,
  paste,
});
export const unknown = (detail: string, advice?: string, paste?: Paste[]): Finding => ({
  status: 'unknown',
  detail,
  advice,
  paste,
});

export const pasteLines = (paste: Paste[] = []): string[] =>
  paste.flatMap(({ label, lines }) => [`  ${label}:`, ...lines.map((line) => `    ${line}`)]).map(printable);

/** The first link that fails is the one to mend, since the later ones depend on it. */
export function nextStepLines(findings: Finding[]): string[] {
  const next = findings.find(({ status }) => status === 'fail');
  return next
    ? [`Next step: ${printable(next.detail)}`, `  ${printable(next.advice ?? '')}`, ...pasteLines(next.paste)]
    : [];
}
