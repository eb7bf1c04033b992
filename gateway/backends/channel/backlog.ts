import { CHANNEL_CREDIT } from '../../../client-lib/protocol/wire.ts';

/** Heads and control messages need no credit, so they have these bounds instead: first 503, then the channel ends. */
export const BUSY_BACKLOG = 4 * CHANNEL_CREDIT;
export const MAX_BACKLOG = 8 * CHANNEL_CREDIT;
