import type { Bytes } from '../protocol/wire.ts';

type Body = ReadableStream<Bytes>;

async function* chunksOf(this: Body): AsyncGenerator<Bytes> {
  const reader = this.getReader();
  try {
    for (let read = await reader.read(); !read.done; read = await reader.read()) yield read.value;
  } finally {
    await reader.cancel().catch(() => undefined);
    reader.releaseLock();
  }
}

/** WebKit's streams do not work with `for await`. */
export const iterable = (body: Body | null): Body | null =>
  body && !Reflect.has(body, Symbol.asyncIterator) ? Object.assign(body, { [Symbol.asyncIterator]: chunksOf }) : body;

/** It reads nothing until it is read itself. */
export function streamOnDemand(readAll: () => Promise<ArrayBuffer>): Body {
  const pull = async (stream: ReadableStreamDefaultController<Bytes>): Promise<void> => {
    stream.enqueue(new Uint8Array(await readAll()));
    stream.close();
  };
  return new ReadableStream({ pull }, { highWaterMark: 0 });
}
