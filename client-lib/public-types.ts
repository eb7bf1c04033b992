// The package's entry for type checkers. It brings the DOM's types to projects that have only Node's.
// index.ts cannot, since the gateway imports that and must be checked without them.
/// <reference lib="dom" preserve="true" />
export * from './index.ts';
