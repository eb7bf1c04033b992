/** The relay's running totals. They are plain numbers, because every request touches them. */
export class RelayStats {
  bytesIn = 0;
  bytesOut = 0;
  /** Summed over all responses: the time from a request's arrival to its app's final head. */
  waitedMs = 0;
  /** By the status's first digit. */
  readonly responses: number[] = Array(10).fill(0);

  countResponse(status: number, waitedMs: number): void {
    (this.responses[Math.floor(status / 100)] as number)++;
    this.waitedMs += waitedMs;
  }
}
