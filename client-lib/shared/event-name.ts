const EVENT_HEADER =
  /^(?:x-[\w-]+-(?:event|topic)|x-event-key|linear-event|ce-type|twitch-eventsub-subscription-type)$/i;
const MAX_NAME_LENGTH = 80;
/** A larger body is not read for its event. */
export const MAX_EVENT_BODY_BYTES = 64 * 1024;

function nameInJson(body: Uint8Array): unknown {
  try {
    const { type, event, event_type, eventType } = JSON.parse(new TextDecoder().decode(body));
    return [event?.type, type, event, event_type, eventType].find((found) => typeof found === 'string');
  } catch {
    return undefined;
  }
}

/** What a webhook's sender calls it, by the habits of the common senders. */
export function eventNameOf(headers: [string, string][], body: Uint8Array): string | undefined {
  const name =
    headers.find(([header]) => EVENT_HEADER.test(header))?.[1] ??
    (body.length <= MAX_EVENT_BODY_BYTES && nameInJson(body));
  return typeof name === 'string' ? name.slice(0, MAX_NAME_LENGTH) : undefined;
}
