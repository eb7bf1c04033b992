// Why the local server gave no answer: the cause and its cure for the terminal, and no detail for the visitor.
import type { Exchange } from '../../../client-lib/http/exchange.ts';
import { headerValues } from '../../../client-lib/protocol/http.ts';
import type { RequestHead } from '../../../client-lib/protocol/wire.ts';
import { messageOf } from '../../../client-lib/shared/text.ts';
import { codeOf } from '../../base/errors.ts';
import { describeFailure } from '../../http/failures.ts';
import { appOriginOf } from './origin-map.ts';
import type { Target } from './target.ts';

interface Cause {
  /** `target-down` says that the server never had the request. */
  code: 'target-down' | 'target-failed';
  advice: string;
}

export function causeOf(error: unknown, { origin, host, protocol }: URL): Cause {
  const reason = codeOf(error) ?? '';
  const down = (advice: string): Cause => ({ code: 'target-down', advice });
  const failed = (advice: string): Cause => ({ code: 'target-failed', advice });
  if (reason === 'ECONNREFUSED') return down(`Nothing listens at ${origin}. Start the server, or give its port.`);
  if (/^(?:ENOTFOUND|EAI_)/.test(reason)) return down(`The name in ${origin} does not resolve.`);
  if (error instanceof AggregateError || (error as NodeJS.ErrnoException).syscall === 'connect')
    return down(`${origin} cannot be reached (${reason}).`);
  if (/CERT|UNABLE_TO_VERIFY/.test(reason))
    return down(`The certificate of ${origin} is not trusted (${reason}). Add --insecure to take it anyway.`);
  if (/^(?:EPROTO|ERR_SSL)/.test(reason)) return down(`${origin} does not speak TLS (${reason}). Try http://${host}.`);
  const ifTls = protocol === 'http:' ? ` If it speaks TLS, expose https://${host}.` : '';
  if (reason.startsWith('HPE_')) return failed(`The answer of ${origin} is not valid HTTP (${reason}).${ifTls}`);
  return failed(`${origin} took the request and gave no whole answer (${reason || messageOf(error)}).${ifTls}`);
}

export function sendFailure(exchange: Exchange, { code }: Cause): void {
  const wantsPage = headerValues(exchange.head.headers, 'accept').join().includes('text/html');
  const { status, headers, body } = describeFailure(code, wantsPage);
  exchange.sendWhole({ status, headers: Object.entries(headers).flat() }, Buffer.from(body));
}

/** For a refusal that may be about the Host that the server was sent. */
export function adviceOnRefusal({ rewritesHost }: Target, request: RequestHead, status: number): string | undefined {
  if (status !== 403 && status !== 421) return undefined;
  if (!rewritesHost) return 'If the server refuses hosts that it does not know, use --host-header rewrite.';
  if (headerValues(request.headers, 'origin')[0] === appOriginOf(request))
    return 'If the server compares Origin with Host, use --host-header preserve.';
}
