import { invalidArgument } from '../errors.ts';
import { headerFault, isNeverJoined } from '../protocol/http.ts';
import type { HeaderLines } from '../protocol/wire.ts';

/** A response's headers as a plain object. An array stands for several lines. */
export type HeaderTable = Record<string, string | number | string[]>;

export function spellingIn(table: HeaderTable, name: string): string | undefined {
  const wanted = name.toLowerCase();
  return Object.keys(table).findLast((key) => key.toLowerCase() === wanted);
}

export function setHeaderIn(table: HeaderTable, name: string, given: string | number, merge: boolean): void {
  // An obsolete line fold means one space.
  const value = `${given}`.replace(/\r\n[ \t]+/g, ' ').replace(/^[ \t]+|[ \t]+$/g, '');
  const fault = headerFault(name, value);
  if (fault) throw invalidArgument(`The header cannot be set: ${fault}.`);
  const key = spellingIn(table, name);
  if (value === '') {
    if (!merge && key) delete table[key];
    else if (merge && !key) table[name] = '';
  } else if (!merge || !key || table[key] === '') {
    table[key ?? name] = value;
  } else {
    const values = [table[key], value].flat().map(String);
    table[key] = isNeverJoined(name) ? values : values.join(',');
  }
}

/** Of two spellings of one name, the later counts. */
export function linesOfTable(table: HeaderTable): HeaderLines {
  const lines: HeaderLines = [];
  for (const [name, value] of Object.entries(table)) {
    if (value === undefined || value === null || spellingIn(table, name) !== name) continue;
    if (Array.isArray(value)) for (const line of value) lines.push(name, `${line}`);
    else lines.push(name, `${value}`);
  }
  return lines;
}
