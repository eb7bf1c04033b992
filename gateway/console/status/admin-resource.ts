import { useCallback, useEffect, useState } from 'preact/hooks';
import { messageOf } from '../../../client-lib/shared/text.ts';
import { callApi } from '../api.ts';

export interface AdminResource<Value> {
  value: Value | undefined;
  problem: string | undefined;
  isLoading: boolean;
  reload(): Promise<void>;
  /** Calls a path below the resource, and then reloads it. Resolves to `undefined` if that fails. */
  change<Answer>(method: string, below: string, body?: object): Promise<Answer | undefined>;
}

export function useAdminResource<Value>(key: string | undefined, path: string, everyMs?: number): AdminResource<Value> {
  const [state, setState] = useState<{ value?: Value; problem?: string }>({});
  const [changeProblem, setChangeProblem] = useState<string>();
  const [isLoading, setLoading] = useState(true);

  const reload = useCallback(async () => {
    setLoading(true);
    setState(
      await callApi<Value>(key, 'GET', `admin/${path}`).then(
        (value) => ({ value }),
        (error: unknown) => ({ problem: messageOf(error) }),
      ),
    );
    setLoading(false);
  }, [key, path]);

  useEffect(() => {
    void reload();
    const timer = everyMs ? setInterval(reload, everyMs) : undefined;
    return () => clearInterval(timer);
  }, [reload, everyMs]);

  async function change<Answer>(method: string, below: string, body?: object): Promise<Answer | undefined> {
    setChangeProblem(undefined);
    const calling = callApi<Answer>(key, method, `admin/${path}${below && `/${encodeURIComponent(below)}`}`, body);
    const answer = await calling.catch((error: unknown) => void setChangeProblem(messageOf(error)));
    await reload();
    return answer;
  }

  return { value: state.value, problem: changeProblem ?? state.problem, isLoading, reload, change };
}
