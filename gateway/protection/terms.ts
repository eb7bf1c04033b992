// The option `protect`, as a tab gives it.
import { z } from 'zod';
import { encodePath } from '../../client-lib/shared/paths.ts';
import { isNetwork } from '../base/networks.ts';
import { parseOption } from '../base/parse-option.ts';
import { isPlainPath } from './open-paths.ts';

const user = z
  .string()
  .max(254)
  .toLowerCase()
  .regex(/^[!-?A-~]*@[a-z\d.-]+$/, 'must be like ann@example.org or @example.org');

const openPath = z
  .string()
  .min(1)
  .max(1024)
  .refine((path) => !/\p{Cs}/u.test(path), { error: 'is not a path', abort: true })
  .transform(encodePath)
  .refine(isPlainPath, 'must be a plain path, such as /hooks/*');

const protectTerms = z
  .strictObject({
    password: z.string().min(1, 'is empty').max(1024).optional(),
    users: z.array(user).min(1).max(200).optional(),
    addresses: z
      .array(z.string().refine(isNetwork, 'must be like 203.0.113.7 or 192.168.0.0/16'))
      .min(1)
      .max(100)
      .optional(),
    except: z.array(openPath).max(100).optional(),
  })
  .refine(({ password, users, addresses }) => password ?? users ?? addresses, 'needs a password, users or addresses');

export type ProtectTerms = z.output<typeof protectTerms>;

export const parseProtect = (given: unknown): ProtectTerms => parseOption('protect', protectTerms, given);

export const isListed = (users: string[] | undefined, email: string): boolean =>
  users?.some((one) => one === email || one === email.slice(email.lastIndexOf('@'))) ?? false;
