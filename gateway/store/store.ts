/** Notice of a change can be missed, so a watched document is also read again this often. */
export const REREAD_MS = 2000;

/** Where the gateway's few small documents live. Other processes may use the same store. */
export interface Store {
  /** Where a document is, for messages. */
  locate(name: string): string;
  read(name: string): Promise<string | undefined>;
  /** Replaces a document as one step. `change` may run more than once. If it throws, nothing is written. */
  update(name: string, change: (text: string | undefined) => string): Promise<void>;
  /** Calls back whenever the document may have changed, until the store is closed. */
  watch(name: string, onChange: () => void): void;
  close(): void;
}
