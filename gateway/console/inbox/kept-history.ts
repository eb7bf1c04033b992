import type { KeptName } from '../../base/admin-api.ts';
import { callApi, fetchApi } from '../api.ts';
import type { Filter, History } from './history.ts';

export function keptHistory(key: string | undefined, { name, keyId, url, owed, failed }: KeptName): History {
  const path = (below: string, filter: Filter = {}): string =>
    `kept/${name}${below}?${new URLSearchParams(Object.entries({ ...filter, keyId }).filter(([, value]) => value))}`;
  return {
    id: `${name}.${keyId}`,
    label: `${name}${owed ? `, ${owed} owed` : ''}${failed ? `, ${failed} failed` : ''}`,
    url,
    list: (filter) => callApi(key, 'GET', path('', filter)),
    detail: (id) => callApi(key, 'GET', path(`/${id}`)),
    body: async (id) => new Uint8Array(await (await fetchApi(key, 'GET', path(`/${id}/body`))).arrayBuffer()),
    remove: (id) => callApi(key, 'DELETE', path(`/${id}`)),
    clear: (filter) => callApi(key, 'DELETE', path('', filter)),
    export: async (filter) => (await fetchApi(key, 'GET', path('/export', filter))).blob(),
    replay: (id, edit) => callApi(key, 'POST', path(`/${id}/replay`), edit),
  };
}
