// Cloudflare's API v4 for zones and DNS records, for a token that has the one zone home.test.
import { randomBytes } from 'node:crypto';

const ZONE = { id: 'a'.repeat(32), name: 'home.test' };
const withId = (record) => ({ id: randomBytes(16).toString('hex'), comment: null, ...record });
const succeed = (result, more) => [200, JSON.stringify({ success: true, errors: [], messages: [], result, ...more })];
const refuse = (status, code, message, headers) => [
  status,
  JSON.stringify({ success: false, errors: [{ code, message }], messages: [], result: null }),
  headers,
];

function page(all, query, maxPerPage) {
  const [number, size] = [Number(query.get('page') ?? 1), Number(query.get('per_page') ?? 20)];
  if (size < 5 || size > maxPerPage) return refuse(400, 1001, 'per_page is out of range');
  const matching = all.filter(({ name }) => name === (query.get('name.exact') ?? query.get('name') ?? name));
  const result = matching.slice((number - 1) * size, number * size);
  const counts = { count: result.length, total_count: matching.length, total_pages: Math.ceil(matching.length / size) };
  return succeed(result, { result_info: { page: number, per_page: size, ...counts } });
}

/** `existing` are records that are there already. The first call gets 429 for `limitedSeconds`. */
export function cloudflare({ token, existing = [], limitedSeconds }) {
  let records = existing.map(withId);
  let limitedUntil;

  function create(record) {
    const others = records.filter(({ name }) => name === record.name);
    if (!record.name.endsWith(ZONE.name) || !(record.ttl === 1 || record.ttl >= 60))
      return refuse(400, 9021, 'The record is invalid.');
    if (others.some(({ type }) => type === 'CNAME'))
      return refuse(400, 81054, 'A CNAME record with that host already exists.');
    if (others.some(({ content }) => content === record.content))
      return refuse(400, 81058, 'An identical record already exists.');
    records.push(withId(record));
    return succeed(records.at(-1));
  }

  function answer({ method, headers }, { pathname, searchParams }, body) {
    // The true one does not quote the token. This is to see that it would not get into the log.
    if (headers.authorization !== `Bearer ${token}`)
      return refuse(403, 9109, `Invalid access token ${headers.authorization}`);
    limitedUntil ??= Date.now() + (limitedSeconds ?? 0) * 1000;
    if (Date.now() < limitedUntil) return refuse(429, 971, 'Please wait', { 'Retry-After': limitedSeconds });
    if (pathname === '/client/v4/zones') return page([ZONE], searchParams, 50);
    const [, zone, id] = /^\/client\/v4\/zones\/(\w+)\/dns_records(?:\/(\w+))?$/.exec(pathname) ?? [];
    if (zone !== ZONE.id) return refuse(404, 7003, 'Could not route');
    if (!id) return method === 'POST' ? create(JSON.parse(body)) : page(records, searchParams, 5000);
    if (method !== 'DELETE') return refuse(405, 10405, 'Method not allowed');
    if (!records.some((record) => record.id === id)) return refuse(404, 81044, 'Record does not exist.');
    records = records.filter((record) => record.id !== id);
    return succeed({ id });
  }

  return { answer, records: () => records.map(({ name, type, content }) => `${name}. ${type} ${content}`) };
}
