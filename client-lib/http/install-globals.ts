// It is given the classes, since the gateway's /_ba/globals.mjs has a copy of it and must share the library's.
import { acceptStandIns } from './stand-ins.ts';

export function installGlobals(classes: Pick<typeof globalThis, 'Request' | 'Response'>): void {
  const lacksStreams = !('body' in globalThis.Request.prototype);
  Object.assign(globalThis, classes);
  if (Reflect.get(classes.Response, 'isLazy')) return;
  Object.assign(classes.Response, { isLazy: true });
  acceptStandIns();
  if (!lacksStreams) return;
  // Firefox cannot send a stream, and would send such a request without its body.
  const nativeFetch = globalThis.fetch;
  globalThis.fetch = async (input, init) => {
    const { body } = init?.body ? init : input instanceof classes.Request ? input : { body: null };
    if (!(body instanceof ReadableStream)) return nativeFetch(input, init);
    const request = new classes.Request(input, init);
    return nativeFetch(request, { body: await request.arrayBuffer() });
  };
}
