import { CHANNEL_CREDIT } from '../../../client-lib/protocol/wire.ts';

/** Heads and control messages need no credit. The relay refuses requests well before this, and here the channel ends. */
export const MAX_BACKLOG = 8 * CHANNEL_CREDIT;
