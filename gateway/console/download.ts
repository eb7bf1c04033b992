export function download(content: BlobPart, name: string): void {
  // With its own type, a body that is HTML could be opened as a page of the console's origin.
  const href = URL.createObjectURL(new Blob([content], { type: 'application/octet-stream' }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}
