/** The wait before the next try. It doubles up to a cap, and is jittered so that many peers do not return at once. */
export function backoffMs(failures: number, firstMs: number, capMs: number, random = Math.random): number {
  const ceiling = Math.min(capMs, firstMs * 2 ** (failures - 1));
  return ceiling / 2 + (random() * ceiling) / 2;
}
