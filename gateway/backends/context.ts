import type { Access } from '../access/access.ts';
import type { FailureCounts } from '../base/failure-counts.ts';
import type { Log } from '../base/log.ts';
import type { MemoryBudget } from '../base/memory-budget.ts';
import type { PublicUrls } from '../http/public-urls.ts';
import type { Keeper } from '../kept/keeper.ts';
import type { Guard } from '../protection/guard.ts';
import type { OtherNodes } from '../registry/other-nodes.ts';
import type { Registry } from '../registry/registry.ts';
import type { Settings } from '../settings/definitions.ts';
import type { ChannelQuota } from './quota.ts';

export interface BackendContext {
  settings: Settings;
  access: Access;
  otherNodes: OtherNodes | undefined;
  registry: Registry;
  keeper: Keeper;
  guard: Guard;
  urls: PublicUrls;
  quota: ChannelQuota;
  budget: MemoryBudget;
  failures: FailureCounts;
  log: Log;
  /** Makes a secret id of 16 bytes, in hex, by which other nodes can tell that it is this gateway's. */
  newId(): string;
}
