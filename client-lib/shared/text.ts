/** Makes text safe inside an element or a quoted attribute. */
export const escapeHtml = (text: string): string => text.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

export function formatBytes(bytes: number): string {
  const power = Math.floor((`${bytes}`.length - 1) / 3);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${['B', 'kB', 'MB', 'GB', 'TB', 'PB'][power]}`;
}

/** The name, or the first of "name (2).ext" and so on that is not taken. */
export function* namesLike(name: string): Generator<string, never> {
  yield name;
  for (let number = 2; ; number++) yield name.replace(/(?<=.)(\.[^.]*)?$/s, ` (${number})$1`);
}

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
