const TIMEOUT_MS = 30_000;

/** Rejects with the gateway's own words if it refuses. Only the head is timed, since a body may be large. */
export async function fetchApi(
  key: string | undefined,
  method: string,
  path: string,
  body?: unknown,
): Promise<Response> {
  const headers: HeadersInit = key ? { Authorization: `Bearer ${key.replace(/[^ -~]/g, '?')}` } : {};
  const late = new AbortController();
  const timer = setTimeout(() => late.abort(), TIMEOUT_MS);
  const init = { method, headers, body: JSON.stringify(body), signal: late.signal };
  const response = await fetch(`/_ba/${path}`, init).catch(() => undefined);
  clearTimeout(timer);
  if (!response) throw new Error('The gateway does not answer.');
  if (response.ok) return response;
  const refusal = await response.json().catch(() => undefined);
  throw new Error(refusal?.message ?? `The gateway answered with ${response.status}.`);
}

export const callApi = async <Answer>(...call: Parameters<typeof fetchApi>): Promise<Answer> =>
  (await fetchApi(...call)).json().catch(() => undefined);
