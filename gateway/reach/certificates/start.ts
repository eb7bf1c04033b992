import type { Server } from 'node:http';
import { type Listener, listen } from '../../http/listen.ts';
import { createTlsServer } from '../../http/tls-server.ts';
import type { RequestListener } from '../../router.ts';
import { AcmeCertificate, type AcmeParts } from './acme.ts';
import { CertificateFiles } from './certificate-files.ts';
import type { CertificateSource } from './credentials.ts';

export function certificateSourceFor(parts: AcmeParts): CertificateSource | undefined {
  const { acmeEmail, tlsCert: cert, tlsKey: key } = parts.settings;
  if (cert && key) return new CertificateFiles({ cert, key }, parts.whereabouts, parts.log);
  return acmeEmail ? new AcmeCertificate(parts) : undefined;
}

/** Listens at once, and uses each certificate as it comes. Connections that are open keep the one they had. */
export async function startHttps(
  source: CertificateSource,
  http1: Server,
  router: RequestListener,
  { settings, whereabouts, log }: Pick<AcmeParts, 'settings' | 'whereabouts' | 'log'>,
): Promise<Listener> {
  const server = createTlsServer(settings, http1, router);
  await source.start(({ cert, key }, domain) => {
    server.setSecureContext({ cert, key });
    whereabouts.learn({ certifiedDomain: domain });
  });
  const listener = await listen(server, { bind: settings.bind, port: settings.httpsPort, setting: 'httpsPort' }, log);
  whereabouts.learn({ httpsPort: listener.port });
  return listener;
}
