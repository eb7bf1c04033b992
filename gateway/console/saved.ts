// Storage can be turned off or full. The console then works without remembering.
export function readSaved(name: string): string | undefined {
  try {
    return localStorage.getItem(`browseraccess.${name}`) ?? undefined;
  } catch {
    return undefined;
  }
}

export function save(name: string, value: string | undefined): void {
  try {
    if (value === undefined) localStorage.removeItem(`browseraccess.${name}`);
    else localStorage.setItem(`browseraccess.${name}`, value);
  } catch {
    // See above.
  }
}

/** For a form that is more than text. One of another version is as if it were not there. */
export function readVersioned<Value>(name: string): Value | undefined {
  try {
    const { version, value } = JSON.parse(readSaved(name) ?? '');
    return version === 1 ? value : undefined;
  } catch {
    return undefined;
  }
}

export const saveVersioned = (name: string, value: object | undefined): void =>
  save(name, value && JSON.stringify({ version: 1, value }));

export function savedNames(): string[] {
  try {
    return Object.keys(localStorage).map((key) => key.replace('browseraccess.', ''));
  } catch {
    return [];
  }
}
