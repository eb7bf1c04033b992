// A stand-in is built into a true Request or Response only when somebody looks inside, or hands it to the browser.
// This imports nothing, since the gateway's /_ba/globals.mjs has a copy of it.

export const BUILT = Symbol.for('browseraccess.built');

type StandIn = { [BUILT](): object };

/** It asks with `in`, since WebAssembly's imports may be a Proxy that has a value for every name. */
const isStandIn = (value: unknown): value is StandIn => typeof value === 'object' && value !== null && BUILT in value;

export const built = <Value>(value: Value): Value => (isStandIn(value) ? (value[BUILT]() as Value) : value);

/** Makes the objects of a class pass for those of `Real`. What they lack themselves, they ask the built one. */
export function standInFor({ prototype }: { prototype: object }, Real: { prototype: object }): void {
  for (let level = Real.prototype; level !== Object.prototype; level = Object.getPrototypeOf(level)) {
    for (const [name, { get, value, ...traits }] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
      if (Object.hasOwn(prototype, name) || (!get && typeof value !== 'function')) continue;
      function forward(this: Record<string, unknown>, ...parameters: unknown[]): unknown {
        const real = built(this);
        return get ? real[name] : (real[name] as (...parameters: unknown[]) => unknown)(...parameters);
      }
      Object.defineProperty(prototype, name, get ? { ...traits, get: forward } : { ...traits, value: forward });
    }
  }
  Object.setPrototypeOf(Object.assign(prototype, { constructor: Real }), Real.prototype);
}

/** The browser's own functions that take a Request or a Response, by where they are found. */
const TAKERS = {
  globalThis: ['fetch', 'fetchLater'],
  Cache: ['add', 'addAll', 'delete', 'keys', 'match', 'matchAll', 'put'],
  CacheStorage: ['match'],
  FetchEvent: ['respondWith'],
  WebAssembly: ['compileStreaming', 'instantiateStreaming'],
};

function builtWithin(value: unknown): unknown {
  if (value instanceof Promise) return value.then(built);
  return Array.isArray(value) ? value.map(built) : built(value);
}

/** Has those functions build any stand-in that they are given. */
export function acceptStandIns(): void {
  for (const [place, names] of Object.entries(TAKERS)) {
    const found = Reflect.get(globalThis, place);
    const owner = typeof found === 'function' ? found.prototype : found;
    for (const name of names.filter((candidate) => owner?.[candidate])) {
      owner[name] = new Proxy(owner[name], {
        apply: (native, self, parameters) => Reflect.apply(native, self, parameters.map(builtWithin)),
      });
    }
  }
}
