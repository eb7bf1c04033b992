export const MiB = 1 << 20;
export const inMiB = (bytes) => `${(bytes / MiB).toFixed(1)} MiB`;

export function report(isMet, text) {
  console.log(`${isMet ? 'ok    ' : 'MISSED'} ${text}`);
  if (!isMet) process.exitCode = 1;
}
