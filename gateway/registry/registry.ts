import { EventEmitter } from 'node:events';
import { Refusal } from '../errors.ts';
import type { App } from './app.ts';
import { type Claim, candidatesFor } from './candidates.ts';

export type Applicant = Pick<App, 'id' | 'backend' | 'grant'>;

/** Who has which name. It emits `change` when a name's app has come, gone or got its link back. */
export class Registry extends EventEmitter<{ change: [name: string] }> {
  readonly #apps = new Map<string, App>();

  find(name: string): App | undefined {
    return this.#apps.get(name);
  }

  list(): App[] {
    return [...this.#apps.values()];
  }

  async claim(claim: Claim, applicant: Applicant): Promise<App> {
    for (const name of candidatesFor(claim)) {
      if (this.#apps.has(name)) continue;
      const app: App = { ...applicant, name, traffic: { inFlight: 0, requests: 0, bytesIn: 0, bytesOut: 0 } };
      this.#apps.set(name, app);
      return app;
    }
    if (claim.path !== undefined) throw new Refusal('path-taken', `The path ${claim.path} is taken. Choose another.`);
    throw new Refusal('name-taken', 'That name is taken, and so are its numbered forms. Choose another.');
  }

  release(app: App): void {
    if (this.#apps.get(app.name) !== app) return;
    app.closedAt = Date.now();
    this.#apps.delete(app.name);
    this.emit('change', app.name);
  }
}
