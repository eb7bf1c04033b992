import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import Provider from 'oidc-provider';
import { listening } from './setup.ts';

const CLIENT = { client_id: 'the-gateway.test', client_secret: 'the secret: 100% + more' };

/** A real provider. Its page takes any address as an account, and one that starts with "unverified" is so. */
export async function testProvider() {
  const server = createServer();
  const issuer = `http://127.0.0.1:${await listening(server)}`;
  const settings = { oidcIssuer: issuer, oidcClientId: CLIENT.client_id, oidcClientSecret: CLIENT.client_secret };
  function allow(callback) {
    const provider = new Provider(issuer, {
      clients: [{ ...CLIENT, redirect_uris: [callback] }],
      pkce: { required: () => true },
      claims: { email: ['email', 'email_verified'] },
      features: { devInteractions: { enabled: false } },
      findAccount: (_, sub) => ({
        accountId: sub,
        claims: () => ({ sub, email: sub, email_verified: !sub.startsWith('unverified') }),
      }),
    });
    const handle = provider.callback();
    server.on('request', async (request, response) => {
      if (!request.url.startsWith('/interaction/')) return handle(request, response);
      if (request.method === 'GET')
        return response.setHeader('Content-Type', 'text/html').end('<form method="post"><input name="account"></form>');
      const accountId = new URLSearchParams(await text(request)).get('account');
      const grant = new provider.Grant({ accountId, clientId: CLIENT.client_id });
      grant.addOIDCScope('openid email');
      await provider.interactionFinished(request, response, {
        login: { accountId },
        consent: { grantId: await grant.save() },
      });
    });
  }
  return { server, settings, allow };
}
