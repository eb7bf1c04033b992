import type { Server } from 'node:http';
import { type Listener, listen } from '../../http/listen.ts';
import { createTlsServer } from '../../http/tls-server.ts';
import type { RequestListener } from '../../router.ts';
import { AcmeCertificate, type AcmeContext } from './acme.ts';
import { CertificateFiles } from './certificate-files.ts';
import type { CertificateSource } from './credentials.ts';

export function certificateSourceFor(context: AcmeContext): CertificateSource | undefined {
  const { acmeEmail, tlsCert: cert, tlsKey: key } = context.settings;
  if (cert && key) return new CertificateFiles({ cert, key }, context.urls, context.log);
  return acmeEmail ? new AcmeCertificate(context) : undefined;
}

/** Listens at once, and uses each certificate as it comes. Connections that are open keep the one they had. */
export async function startHttps(
  source: CertificateSource,
  http1: Server,
  router: RequestListener,
  { settings, urls, log }: Pick<AcmeContext, 'settings' | 'urls' | 'log'>,
): Promise<Listener> {
  const server = createTlsServer(settings, http1, router);
  await source.start(({ cert, key }, domain) => {
    server.setSecureContext({ cert, key });
    urls.update({ certifiedDomain: domain });
  });
  const listener = await listen(server, { bind: settings.bind, port: settings.httpsPort, setting: 'httpsPort' }, log);
  urls.update({ httpsPort: listener.port });
  return listener;
}
