/** Prototype.js gives arrays a `toJSON` that would turn each into a string. */
export const jsonOf = (value: object): string =>
  'toJSON' in Array.prototype ? JSON.stringify(value, keepArrays) : JSON.stringify(value);

function keepArrays(this: Record<string, unknown>, key: string, converted: unknown): unknown {
  return Array.isArray(this[key]) ? this[key] : converted;
}
