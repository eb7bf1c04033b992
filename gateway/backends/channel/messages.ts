// Checks what a tab sends against the types in client-lib/protocol/wire.ts. Unknown fields are ignored.
import { z } from 'zod';
import { type Hello, PROTOCOL_VERSION, ProtocolError, type TabMessage } from '../../../client-lib/protocol/wire.ts';
import { Refusal } from '../../base/errors.ts';

const counter = z.int().nonnegative();

const hello: z.ZodType<Hello> = z.object({
  type: z.literal('hello'),
  version: z.number(),
  channel: z.string().min(22).max(128),
  attempt: counter,
  key: z.string().optional(),
  received: counter.optional(),
  node: z.string().optional(),
});

const tabMessage: z.ZodType<TabMessage> = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('register'),
    app: counter,
    name: z.string().max(255).optional(),
    path: z.string().max(16_384).optional(),
    keep: z.unknown().optional(),
    protect: z.unknown().optional(),
    ifTaken: z.enum(['fail', 'wait']).optional(),
  }),
  z.object({ type: z.literal('unregister'), app: counter }),
  z.object({ type: z.literal('bye'), received: counter.optional() }),
]);

export function parseHello(message: object | undefined): Hello {
  if (message && 'version' in message && message.version !== PROTOCOL_VERSION) {
    const advice = 'Load the library from this gateway, or update the gateway.';
    throw new Refusal('version-mismatch', `This gateway speaks version ${PROTOCOL_VERSION} of the protocol. ${advice}`);
  }
  const { data } = hello.safeParse(message);
  if (!data) throw new ProtocolError('the first frame is not a valid hello');
  return data;
}

export function parseTabMessage(message: object): TabMessage {
  const { data } = tabMessage.safeParse(message);
  if (!data) throw new ProtocolError('a control message is not valid');
  return data;
}

/** What to tell a tab whose bytes made the gateway throw. */
export function refusalFor(error: unknown): Refusal | undefined {
  if (error instanceof Refusal) return error;
  if (!(error instanceof ProtocolError)) return undefined;
  return new Refusal('protocol-error', `The tab broke the protocol: ${error.message}.`, { retry: true });
}
