/** Runs in a tab. `blobReads` then has the size of each slice that starts a Blob, and the number of slices being read. */
export function countBlobReads() {
  globalThis.blobReads = { firstSlices: [], open: 0 };
  const { slice } = Blob.prototype;
  Blob.prototype.slice = function (start, end) {
    const part = slice.call(this, start, end);
    if (start === 0) blobReads.firstSlices.push(part.size);
    const stream = () => {
      const reader = Blob.prototype.stream.call(part).getReader();
      blobReads.open++;
      reader.closed.finally(() => blobReads.open--);
      return { getReader: () => reader };
    };
    return Object.assign(part, { stream });
  };
}
