import type { KeptDetail, KeptPage, KeptSummary } from '../../base/admin-api.ts';

export type Filter = { state?: string; search?: string; before?: string };

export interface Edit {
  method?: string;
  target?: string;
  headers?: [string, string][];
  bodyBase64?: string;
}

/** The requests to one name, kept by the gateway or recorded in this tab. */
export interface History {
  id: string;
  label: string;
  url: string;
  list(filter: Filter): Promise<KeptPage>;
  detail(id: string): Promise<KeptDetail>;
  body(id: string): Promise<Uint8Array<ArrayBuffer>>;
  remove(id: string): Promise<void>;
  clear(filter: Pick<Filter, 'state'>): Promise<void>;
  /** A line of JSON for each. */
  export(filter: Filter): Promise<Blob>;
  /** Has the gateway send it to the name's app again. */
  replay?(id: string, edit: Edit): Promise<KeptSummary>;
}
