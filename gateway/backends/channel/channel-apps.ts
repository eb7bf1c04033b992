import { type Claim, featuresFor, type GatewayMessage, ProtocolError } from '../../../client-lib/protocol/wire.ts';
import { messageOf } from '../../../client-lib/shared/text.ts';
import type { Grant } from '../../access/access.ts';
import { Refusal } from '../../base/errors.ts';
import { parseKeep } from '../../kept/terms.ts';
import type { App, Backend } from '../../registry/app.ts';
import type { Policy } from '../../registry/policy.ts';
import type { Standby } from '../../registry/standbys.ts';
import { variableOf } from '../../settings/definitions.ts';
import type { BackendContext } from '../context.ts';

export interface AppChannel extends Backend {
  readonly grant: Grant;
  tell(message: GatewayMessage): void;
  fail(error: unknown): void;
}

/** Requests that are still being decided may exceed the limit on apps by this much before it is a flood. */
const MAX_PENDING = 4096;

const TOO_OLD = new Refusal(
  'gateway-too-old',
  'A node of the cluster is too old for this option. Update it, or leave the option out.',
);

type ApplyKeep = (app: App) => Promise<void>;

const refused = (app: number, { code, message, retry }: Refusal): GatewayMessage => ({
  type: 'refused',
  app,
  code,
  message,
  retry,
});

/** The apps of one channel. A tab's requests are decided one after the other, in the order that it made them. */
export class ChannelApps {
  readonly #apps = new Map<number, App>();
  readonly #standbys = new Map<number, Standby>();
  readonly #channel: AppChannel;
  readonly #context: BackendContext;
  #queue: Promise<void> = Promise.resolve();
  #pending = 0;
  #closed = false;

  constructor(channel: AppChannel, context: BackendContext) {
    this.#channel = channel;
    this.#context = context;
  }

  register(id: number, claim: Claim): void {
    this.#enqueue(id, async () => {
      const { registry, settings, otherNodes } = this.#context;
      if (this.#apps.has(id) || this.#standbys.has(id)) throw new ProtocolError(`app ${id} is registered twice`);
      if (this.#apps.size + this.#standbys.size >= settings.maxAppsPerChannel) {
        const limit = `${settings.maxAppsPerChannel} apps (${variableOf('maxAppsPerChannel')})`;
        throw new Refusal('too-many-apps', `A channel may have ${limit}. Close one first.`);
      }
      // An older node may have joined since the welcome.
      if (otherNodes && featuresFor(claim).some((feature) => !otherNodes.features.includes(feature))) throw TOO_OLD;
      const applyKeep = this.#checkKeep(claim);
      const policy = await this.#policyOf(claim);
      const waits = claim.ifTaken === 'wait' && claim.name !== undefined && claim.path === undefined;
      const registrant = { id, backend: this.#channel, grant: this.#channel.grant, policy, waits };
      const onEnd = (outcome: App | Refusal): void => this.#endStandby(id, outcome, applyKeep);
      const got = await (waits ? registry.claimOrWait(claim, registrant, onEnd) : registry.claim(claim, registrant));
      if (!('ticket' in got)) return this.#add(got, applyKeep);
      this.#standbys.set(id, got);
      if (this.#closed) this.#remove(id);
      else this.#announce('standby', id, got.name);
    });
  }

  unregister(id: number): void {
    this.#enqueue(id, () => this.#remove(id, { type: 'unregistered', app: id }));
  }

  evict({ id }: App, reason: Refusal): void {
    this.#remove(id, refused(id, reason));
  }

  /** The channel has lost its link, or has got one again. */
  noteLink(): void {
    for (const app of this.#apps.values()) this.#context.registry.noteLink(app);
  }

  /** Tells the tab its URLs. */
  announceAll(): void {
    for (const [id, { name }] of this.#apps) this.#announce('registered', id, name);
    for (const [id, { name }] of this.#standbys) this.#announce('standby', id, name);
  }

  /** `isExpectedBack` is for a page that has gone, and may be loading again. */
  close(isExpectedBack: boolean): void {
    this.#closed = true;
    for (const id of [...this.#standbys.keys(), ...this.#apps.keys()]) this.#remove(id, undefined, isExpectedBack);
  }

  async #policyOf({ path, protect }: Claim): Promise<Policy | undefined> {
    if (protect === undefined) return undefined;
    if (path !== undefined)
      throw new Refusal('invalid-argument', 'A path on the gateway cannot be protected. Use a name.');
    return this.#context.guard.policyFor(protect, this.#channel.grant.id);
  }

  /** Refuses before a name is taken where it can, and returns what to do once the app has one. */
  #checkKeep({ name, path, keep }: Claim): ApplyKeep {
    const [{ boxes }, keyId] = [this.#context.keeper, this.#channel.grant.id];
    const change = keep === undefined || path !== undefined ? {} : { terms: parseKeep(keep) };
    if (change.terms) boxes.checkMayKeep(name?.toLowerCase() ?? 'NAME', keyId);
    return (app) => boxes.set(app.name, keyId, { ...change, policy: app.policy });
  }

  async #add(app: App, applyKeep: ApplyKeep): Promise<void> {
    this.#apps.set(app.id, app);
    if (this.#closed) return this.#remove(app.id);
    try {
      await applyKeep(app);
    } catch (error) {
      return this.evict(
        app,
        error instanceof Refusal ? error : new Refusal('store-unavailable', messageOf(error), { retry: true }),
      );
    }
    if (this.#apps.get(app.id) !== app) return;
    this.#announce('registered', app.id, app.name);
    this.#context.log.info({ app: app.name, address: this.#channel.caller.address }, 'app registered');
  }

  #endStandby(id: number, outcome: App | Refusal, applyKeep: ApplyKeep): void {
    this.#standbys.delete(id);
    if (outcome instanceof Refusal) this.#channel.tell(refused(id, outcome));
    else void this.#add(outcome, applyKeep);
  }

  #announce(type: 'registered' | 'standby', id: number, name: string): void {
    this.#channel.tell({ type, app: id, name, url: this.#context.urls.urlOf(name, this.#channel.caller) });
  }

  #remove(id: number, message?: GatewayMessage, isExpectedBack = false): void {
    const { registry, log } = this.#context;
    const [app, standby] = [this.#apps.get(id), this.#standbys.get(id)];
    this.#apps.delete(id);
    this.#standbys.delete(id);
    if (standby) registry.stopWaiting(standby);
    if (app) {
      registry.release(app, { isExpectedBack });
      log.info({ app: app.name }, 'app closed');
    }
    if (message) this.#channel.tell(message);
  }

  #enqueue(id: number, decide: () => void | Promise<void>): void {
    if (++this.#pending > MAX_PENDING)
      throw new ProtocolError('it sends control messages faster than they are answered');
    this.#queue = this.#queue.then(async () => {
      try {
        if (!this.#closed) await decide();
      } catch (error) {
        if (error instanceof Refusal) this.#channel.tell(refused(id, error));
        else this.#channel.fail(error);
      }
      this.#pending--;
    });
  }
}
