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
