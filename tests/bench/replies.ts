// Small and medium replies, from every contender in turn.
import { freePort, launchGateway } from '../helpers/processes.ts';
import { makeCertificate } from '../helpers/servers.ts';
import { BUILDS, CURRENT } from './builds.ts';
import {
  appUrl,
  startExpose,
  startNginxProxy,
  startNode,
  startPipenet,
  startSshTunnel,
  startTab,
} from './contenders.ts';
import { inRounds, load } from './load.ts';

export const SMALL = 13;
export const SHAPES = [
  ...[1, 64, 1000].map((connections) => ({ bytes: SMALL, connections })),
  ...[1, 8, 32, 128].map((kibibytes) => ({ bytes: kibibytes * 1024, connections: 64 })),
];

async function startBuild(own, build, node, { certFile, keyFile }) {
  const httpsPort = await freePort();
  const tls = ['--https-port', `${httpsPort}`, '--tls-cert', certFile, '--tls-key', keyFile];
  const [gateway, secure] = [own(await launchGateway([], build)), own(await launchGateway(tls, build))];
  const apps = ['websocket', 'long-poll'].flatMap((transport) =>
    ['classic', 'fetch'].map((style) => ({ transport, style })),
  );
  const [secureName, ...names] = await startTab(own, gateway, [{ ...apps[0], gateway: secure.url }, ...apps]);
  const contenders = [
    await startExpose(own, node, gateway, build),
    ...apps.map(({ transport, style }, index) => ({
      name: `tab, ${transport}, ${style}`,
      url: appUrl(gateway, names[index]),
    })),
    { name: 'tab, websocket, classic, HTTP/2', url: `https://${secureName}.localhost:${httpsPort}` },
  ];
  if (build === CURRENT) {
    const [name] = await startTab(own, gateway, [apps[1]], { hasGlobals: true });
    contenders.splice(3, 0, { name: 'tab, websocket, fetch, globals', url: appUrl(gateway, name) });
  }
  return contenders.map(({ name, url }) => ({ name: name + build.suffix, url }));
}

export async function startContenders(own) {
  const node = await startNode(own);
  const certificate = await makeCertificate(own.folder(), ['localhost', '*.localhost']);
  const others = [node, ...(await startNginxProxy(own, node, certificate))];
  others.push(await startSshTunnel(own, node), await startPipenet(own, node));
  const ours = [];
  for (const build of BUILDS) ours.push(...(await startBuild(own, build, node, certificate)));
  // Each of the release's runs next to its namesake, before the machine's mood changes.
  const placeOf = ({ name }) => ours.findIndex((other) => BUILDS.some(({ suffix }) => other.name + suffix === name));
  return [...others, ...ours.toSorted((one, other) => placeOf(one) - placeOf(other))];
}

/** Resolves to `{ contender: [{ rate, p50 } for each shape] }`. */
export async function measureReplies(own, { rounds, seconds }) {
  const contenders = await startContenders(own);
  // V8 takes some seconds to settle.
  for (const contender of contenders) await load(contender, { ...SHAPES[1], seconds: seconds * 2 });
  const columns = [];
  for (const shape of SHAPES) {
    console.error(`Replies of ${shape.bytes} bytes, ${shape.connections} at once`);
    const measures = contenders.map((contender) => () => load(contender, { ...shape, seconds }));
    columns.push(await inRounds(rounds, measures));
  }
  return Object.fromEntries(contenders.map(({ name }, row) => [name, columns.map((column) => column[row])]));
}
