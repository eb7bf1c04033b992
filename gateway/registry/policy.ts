import { z } from 'zod';

/** The option `protect`, as it goes with a name: on its app, its lease, its hold and what is kept for it. */
export const policySchema = z.object({
  /** The same for the same terms from the same key, at any node and after a restart. */
  id: z.string(),
  keyId: z.string(),
  passwordHash: z.string().optional(),
  users: z.array(z.string()).optional(),
  addresses: z.array(z.string()).optional(),
  except: z.array(z.string()).optional(),
});

export type Policy = z.output<typeof policySchema>;
