import { isLoopbackHost, isPublicAddress } from '../base/addresses.ts';
import type { Finding } from '../base/admin-api.ts';
import type { Log } from '../base/log.ts';
import { localCaller } from '../http/caller.ts';
import { nextStepLines } from './finding.ts';
import { firewallFinding } from './firewall.ts';
import { hasOwnDomain, type Network, port53Obstacle, usesPort53, visitedAt } from './network.ts';
import { routerFindings } from './router-findings.ts';

/** Whether the URLs that apps get lead nowhere, as far as can be told without asking anybody. */
function areUrlsDead(network: Network): boolean {
  const { settings, urls, report, blockedPorts } = network;
  if (blockedPorts.length > 0) return true;
  if (visitedAt(network) !== undefined || !report) return false;
  if (hasOwnDomain(settings) && usesPort53(settings) && port53Obstacle(network)) return true;
  if (settings.publicAddress.length > 0 || isPublicAddress(urls.localAddress)) return false;
  if (!urls.addresses.some(isPublicAddress)) return hasOwnDomain(settings);
  return (
    report.router !== undefined && !report.results.some(({ service, granted }) => service === urls.scheme && granted)
  );
}

function summaryOf(network: Network, findings: Finding[]): string {
  const { settings, urls } = network;
  if (areUrlsDead(network)) return 'Apps cannot be reached yet';
  // Only a reverse proxy knows its scheme and port.
  const place =
    settings.trustProxy.length > 0 ? `NAME.${urls.domain}` : urls.urlOf('NAME', localCaller(urls.ports.http));
  const [address = ''] = urls.addresses;
  if (isPublicAddress(address) && findings.some(({ status }) => status === 'fail') && !network.report) {
    return 'Apps may not be reachable yet';
  }
  if (settings.domain !== 'auto') return `Apps are at ${place}`;
  if (isPublicAddress(address)) return `Apps are at ${place}, named after the public address ${address}`;
  return `Apps are at ${place}, named after the LAN address ${address} because the internet has no way in, so they work only on this network`;
}

/** Tells the owner where apps are and what to mend, at the start and whenever that changes. */
export class Announcer {
  readonly #log: Log;
  #logged: string[] = [];
  #shown = '';

  constructor(log: Log) {
    this.#log = log;
  }

  tell(network: Network, further: Finding[]): void {
    const findings = [firewallFinding(network) ?? [], ...Object.values(routerFindings(network))].flat();
    const summary = summaryOf(network, findings);
    const news = findings.filter(({ status }) => status === 'fail' || (status === 'pass' && network.report));
    for (const { status, detail, advice, paste } of news.filter(({ detail }) => !this.#logged.includes(detail))) {
      if (status === 'pass') this.#log.info(detail);
      else this.#log.warn({ paste }, `${detail} ${advice}`);
    }
    if (!this.#logged.includes(summary)) this.#log.info(summary);
    this.#logged = [summary, ...news.map(({ detail }) => detail)];
    if (!isLoopbackHost(network.urls.domain)) this.#show(summary, [...findings, ...further]);
  }

  /** Beside the log, which in a container is JSON and no place to read instructions. */
  #show(summary: string, findings: Finding[]): void {
    const step = nextStepLines(findings);
    const rest = step.length > 0 ? step : ['To test every link: "browseraccess doctor", or Status in the console.'];
    const text = `\n${summary}.\n\n${rest.join('\n')}\n\n`;
    if (text !== this.#shown && this.#log.isLevelEnabled('info')) process.stderr.write(text);
    this.#shown = text;
  }
}
