import { Counter, Gauge, Registry as Metrics } from 'prom-client';
import type { FailureCounts } from '../../base/failure-counts.ts';
import type { MemoryBudget } from '../../base/memory-budget.ts';
import type { Keeper } from '../../kept/keeper.ts';
import type { Backend } from '../../registry/app.ts';
import type { Registry } from '../../registry/registry.ts';
import type { Relay } from '../../relay/relay.ts';

export interface MetricSources {
  relay: Relay;
  channels: { list(): Backend[] };
  registry: Registry;
  budget: MemoryBudget;
  keeper: Keeper;
  failures: FailureCounts;
}

type Values = number | Iterable<[label: string, value: number]>;

/** The gateway's figures at this moment. No label holds a name that a tab or visitor chose, so their number is bounded. */
export function takeMetrics({ relay, channels, registry, budget, keeper, failures }: MetricSources): Metrics {
  const metrics = new Metrics();
  const add = (Kind: typeof Counter | typeof Gauge, name: string, help: string, values: Values, label = ''): void => {
    const metric = new Kind({ name, help, labelNames: label ? [label] : [], registers: [metrics] });
    if (typeof values === 'number') metric.inc(values);
    else for (const [text, value] of values) metric.inc({ [label]: text }, value);
  };
  const { stats, load } = relay;
  const links = channels.list().map(({ awaySince, transport }) => (awaySince === undefined ? transport : 'none'));
  const channelCounts = ['websocket', 'long-poll', 'none'].map((kind): [string, number] => [
    kind,
    links.filter((link) => link === kind).length,
  ]);
  const responses = stats.responses
    .map((count, digit): [string, number] => [`${digit}xx`, count])
    .filter(([, count]) => count > 0);
  const bytes = Object.entries({ in: stats.bytesIn, out: stats.bytesOut });
  const { user, system } = process.cpuUsage();

  add(Gauge, 'browseraccess_apps', 'Registered apps', registry.list().length);
  add(
    Gauge,
    'browseraccess_channels',
    'Channels; none is the transport of one that has dropped',
    channelCounts,
    'transport',
  );
  add(Gauge, 'browseraccess_requests_in_flight', 'Requests and WebSockets that an app has', load.inFlight);
  add(Gauge, 'browseraccess_requests_waiting', 'Requests that wait for a tab to reconnect', load.waiting);
  add(Counter, 'browseraccess_responses_total', 'Responses from apps', responses, 'status');
  add(
    Counter,
    'browseraccess_response_wait_seconds_total',
    "Time spent waiting for those responses' heads",
    stats.waitedMs / 1000,
  );
  add(
    Counter,
    'browseraccess_failures_total',
    'Requests and connections that were refused or cut',
    failures.byCode.entries(),
    'code',
  );
  add(Counter, 'browseraccess_body_bytes_total', 'Body bytes from and to visitors', bytes, 'direction');
  add(
    Counter,
    'browseraccess_kept_total',
    'Kept requests that were stored, delivered, failed, expired or damaged',
    keeper.records.events.entries(),
    'event',
  );
  add(Gauge, 'browseraccess_memory_held_bytes', 'What counts against the memory budget', budget.heldBytes);
  add(Gauge, 'browseraccess_memory_budget_bytes', 'The memory budget', budget.limit);
  add(Gauge, 'process_resident_memory_bytes', 'Resident memory', process.memoryUsage.rss());
  add(Counter, 'process_cpu_seconds_total', 'Processor time', (user + system) / 1e6);
  return metrics;
}
