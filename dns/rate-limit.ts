/** Sources can be forged, so the table has a bound. Past it, every new source counts as over its rate. */
const MAX_NETWORKS = 50_000;

/** An IPv4 /24, or about an IPv6 /48: a victim's neighbours share its line. */
const networkOf = (address: string): string =>
  address.includes('.') ? address.slice(0, address.lastIndexOf('.')) : address.split(':', 3).join(':');

/** Keeps the server from being aimed at a forged source. */
export class RateLimit {
  readonly #perSecond: number;
  readonly #counts = new Map<string, number>();
  #second = 0;

  /** 0 turns it off. */
  constructor(perSecond: number) {
    this.#perSecond = perSecond;
  }

  /** Over the rate, half of the queries get a truncated reply, which sends a real resolver to TCP. */
  judge(address: string, now: number): 'answer' | 'truncate' | 'drop' {
    if (this.#perSecond === 0) return 'answer';
    const second = Math.floor(now / 1000);
    if (second !== this.#second) this.#counts.clear();
    this.#second = second;
    const network = networkOf(address);
    const count = (this.#counts.get(network) ?? 0) + 1;
    if (count === 1 && this.#counts.size >= MAX_NETWORKS) return 'truncate';
    this.#counts.set(network, count);
    if (count <= this.#perSecond) return 'answer';
    return (count - this.#perSecond) % 2 === 1 ? 'truncate' : 'drop';
  }
}
