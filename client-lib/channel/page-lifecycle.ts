export interface PageListener {
  /** The page is closing, or going into the back/forward cache. This comes first, and must be quick. */
  onClosing(): void;
  onHide(): void;
  /** The page is back, or the network may be. */
  onWake(): void;
}

/** Follows the page, if there is one, until `signal` aborts. */
export function watchPage(listener: PageListener, signal: AbortSignal): void {
  if (typeof addEventListener !== 'function') return;
  let hidden = false;
  let releaseLock = holdLock();
  const wake = (): void => {
    if (!hidden) listener.onWake();
  };
  const hide = (): void => {
    hidden = true;
    releaseLock();
    listener.onHide();
  };
  const show = (): void => {
    if (hidden) releaseLock = holdLock();
    hidden = false;
    wake();
  };
  // Firefox interrupts a script in a tab that is closing, so the last word has a short listener of its own.
  addEventListener('pagehide', listener.onClosing, { signal });
  addEventListener('pagehide', hide, { signal });
  addEventListener('pageshow', show, { signal });
  addEventListener('online', wake, { signal });
  for (const type of ['visibilitychange', 'resume']) globalThis.document?.addEventListener(type, wake, { signal });
  signal.addEventListener('abort', () => releaseLock());
}

/** Chromium does not freeze a tab that holds a Web Lock. Insecure and sandboxed pages have to do without. */
function holdLock(): () => void {
  let release!: () => void;
  const released = new Promise<void>((resolve) => {
    release = resolve;
  });
  globalThis.navigator?.locks?.request('browseraccess', { mode: 'shared' }, () => released).catch(() => undefined);
  return release;
}
