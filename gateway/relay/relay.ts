import { Roster } from '../../client-lib/protocol/roster.ts';
import { type FailureCode, sendFailure } from '../http/failures.ts';
import type { Visit } from '../http/visit.ts';
import type { Registry } from '../registry/registry.ts';
import type { Settings } from '../settings/definitions.ts';
import { Meter } from './meter.ts';
import { RelayedRequest, type RequestContext } from './relayed-request.ts';
import { WaitingRoom } from './waiting-room.ts';

const SWEEP_MS = 250;

/** Takes each visitor's request to the app that has the name, or answers for it. */
export class Relay {
  readonly meter = new Meter();
  readonly #context: RequestContext;
  readonly #settings: Settings;
  readonly #registry: Registry;
  readonly #inFlight = new Roster<RelayedRequest>();
  readonly #waiting: WaitingRoom;
  readonly #sweeper: NodeJS.Timeout;
  #lastId = 0;
  #onDrained: (() => void) | undefined;

  constructor(settings: Settings, registry: Registry) {
    this.#settings = settings;
    this.#registry = registry;
    this.#waiting = new WaitingRoom(settings, (visit, code) => this.#refuse(visit, code));
    this.#context = { settings, meter: this.meter, onDone: (request) => this.#forget(request) };
    this.#sweeper = setInterval(() => this.#sweep(), SWEEP_MS).unref();
    registry.on('change', (name) => this.#retry(name));
  }

  get load(): { inFlight: number; waiting: number } {
    return { inFlight: this.#inFlight.size, waiting: this.#waiting.size };
  }

  /** `waitingSince` is given for a request that has been here before. */
  forward(visit: Visit, name: string, waitingSince?: number): void {
    const app = this.#registry.find(name);
    if (this.#onDrained) this.#refuse(visit, 'shutting-down');
    else if (!app) this.#refuse(visit, 'no-such-app');
    else if (app.backend.awaySince !== undefined) this.#waiting.add(name, { visit, since: waitingSince ?? Date.now() });
    else if (app.traffic.inFlight >= this.#settings.maxRequestsPerApp) this.#refuse(visit, 'too-many-requests');
    else if (app.backend.busy) this.#refuse(visit, 'tab-busy');
    else this.#inFlight.add(++this.#lastId, new RelayedRequest(this.#lastId, visit, app, this.#context));
  }

  /** Refuses new requests, and gives those in flight the grace period to finish. */
  async close(): Promise<void> {
    let deadline: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#onDrained = resolve;
      for (const name of this.#waiting.names) this.#retry(name);
      if (this.#inFlight.size === 0) resolve();
      else deadline = setTimeout(resolve, this.#settings.shutdownGrace * 1000);
    });
    clearTimeout(deadline);
    clearInterval(this.#sweeper);
    for (const request of this.#inFlight.values()) request.abort('shutting-down');
  }

  #refuse(visit: Visit, code: FailureCode): void {
    this.meter.failures.add(code);
    sendFailure(visit, code);
  }

  #forget(request: RelayedRequest): void {
    this.#inFlight.remove(request.id);
    if (this.#inFlight.size === 0) this.#onDrained?.();
  }

  #retry(name: string): void {
    for (const { visit, since } of this.#waiting.take(name)) this.forward(visit, name, since);
  }

  #sweep(): void {
    const now = Date.now();
    this.#waiting.check(now);
    for (const request of this.#inFlight.values()) request.check(now);
  }
}
