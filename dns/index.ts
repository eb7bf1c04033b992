import { answer } from './answer.ts';
import { RateLimit } from './rate-limit.ts';
import { serveTcp } from './tcp.ts';
import { serveUdp, type UdpResponder } from './udp.ts';
import { createZone, type ZoneFacts } from './zone.ts';

export type { ZoneFacts };

export interface DnsOptions {
  bind: string;
  /** 0 picks one that is free for both UDP and TCP. */
  port: number;
  /** UDP replies a second to one network; 0 for no limit. */
  rateLimit: number;
  zone: ZoneFacts;
  /** Hears where each UDP packet came from. */
  onPacket?(address: string): void;
}

export interface DnsServer {
  readonly port: number;
  setZone(zone: ZoneFacts): void;
  close(): void;
}

const FREE_PORT_TRIES = 10;

/** Starts an authoritative server for one wildcard zone, over UDP and TCP. */
export async function startDns(options: DnsOptions): Promise<DnsServer> {
  let zone = createZone(options.zone);
  const rateLimit = new RateLimit(options.rateLimit);
  const respond: UdpResponder = (packet, { address }) => {
    options.onPacket?.(address);
    const ruling = rateLimit.judge(address, Date.now());
    return ruling === 'drop' ? undefined : answer(packet, zone, ruling === 'answer' ? 'udp' : 'udp-limited');
  };

  for (let tries = 1; ; tries++) {
    const tcp = await serveTcp(options.bind, options.port, (packet) => answer(packet, zone, 'tcp'));
    try {
      const stopUdp = await serveUdp(options.bind, tcp.port, respond);
      return {
        port: tcp.port,
        setZone(facts) {
          zone = createZone(facts);
        },
        close() {
          stopUdp();
          tcp.stop();
        },
      };
    } catch (error) {
      tcp.stop();
      if (options.port !== 0 || tries === FREE_PORT_TRIES) throw error;
    }
  }
}
