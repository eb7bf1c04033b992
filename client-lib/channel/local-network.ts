// Chromium holds a public page's requests to a local address until its user has answered a prompt.

const PROBE_MS = 500;
/** Also ends the wait on a local gateway that accepts connections and never answers, which looks the same. */
const MAX_PROMPT_MS = 600_000;

const isLoopback = (hostname: string): boolean => /^(?:(?:.+\.)?localhost|127(?:\.\d+){3}|\[::1\])$/.test(hostname);

/** Any other name may lead to either kind of address. Empty where there are no such permissions, or none can be given. */
async function permissionsFor(gateway: string): Promise<PermissionStatus[]> {
  if (!globalThis.isSecureContext) return [];
  const names = ['loopback-network', ...(isLoopback(new URL(gateway).hostname) ? [] : ['local-network'])];
  try {
    return await Promise.all(names.map((name) => navigator.permissions.query({ name: name as PermissionName })));
  } catch {
    return [];
  }
}

export const isLocalNetworkDenied = async (gateway: string): Promise<boolean> =>
  (await permissionsFor(gateway)).some(({ state }) => state === 'denied');

function hangs(gateway: string, options?: { targetAddressSpace: string }): Promise<boolean> {
  const signal = AbortSignal.timeout(PROBE_MS);
  return fetch(`${gateway}/_ba/health`, { ...options, mode: 'no-cors', cache: 'no-store', signal }).then(
    () => false,
    () => signal.aborted,
  );
}

/**
 * A permission's state is `prompt` whether or not one is open. But the browser asks only once it has connected, and at
 * that same point fails a request that names the wrong address space. If nothing is there, both requests hang.
 */
async function isPromptOpen(gateway: string): Promise<boolean> {
  // A page on loopback is asked only if the browser is set to count it as public, and then the prompt takes its focus.
  if (isLoopback(location.hostname) && (globalThis.document?.hasFocus() ?? true)) return false;
  const { protocol, hostname } = new URL(gateway);
  // Mixed content that calls itself public would fail without connecting.
  const targetAddressSpace =
    protocol === 'http:' && !isLoopback(hostname) && location.protocol === 'https:' ? 'loopback' : 'public';
  const wrongHangs = hangs(gateway, { targetAddressSpace });
  return (await hangs(gateway)) && !(await wrongHangs);
}

/** A timeout that does not run out while the user is asked about `gateway`. Returns the function that cancels it. */
export function startDeadline(ms: number, gateway: string | undefined, onExpiry: () => void): () => void {
  const giveUpAt = Date.now() + MAX_PROMPT_MS;
  let permissions: PermissionStatus[] = [];
  let timer: ReturnType<typeof setTimeout> | undefined;

  const check = async (): Promise<void> => {
    const due = timer;
    const mayAsk = Date.now() < giveUpAt && permissions.some(({ state }) => state === 'prompt');
    const isAsking = gateway !== undefined && mayAsk && (await isPromptOpen(gateway));
    if (timer !== due) return;
    if (isAsking) restart();
    else onExpiry();
  };
  const restart = (): void => {
    clearTimeout(timer);
    timer = setTimeout(check, ms);
  };
  const watch = (found: PermissionStatus[]): void => {
    if (timer !== undefined) permissions = found;
    for (const permission of permissions) permission.onchange = restart;
  };

  restart();
  if (gateway !== undefined) void permissionsFor(gateway).then(watch);
  return () => {
    clearTimeout(timer);
    timer = undefined;
    for (const permission of permissions) permission.onchange = null;
  };
}
