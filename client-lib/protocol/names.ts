const LABEL = /^[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?$/i;

/** An app's name is one DNS label. */
export const isLabel = (name: string): boolean => LABEL.test(name);

/** Or else it is a path on the gateway's own host. */
export const isPath = (name: string): boolean => name[0] === '/';
