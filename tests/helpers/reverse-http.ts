import { visit } from './http.ts';

export const linkIn = ({ headers }, rel) => new RegExp(`<([^>]+)>; rel="${rel}"`).exec(headers.link)?.[1];

export async function register(gateway, form, options) {
  const response = await visit(`${gateway.url}/_ba/reversehttp`, { method: 'POST', body: form, ...options });
  return {
    status: response.status,
    location: response.headers.location,
    first: linkIn(response, 'first'),
    related: linkIn(response, 'related'),
  };
}
