// Small and medium replies, from every contender in turn.
import { launchGateway } from '../helpers/processes.ts';
import { appUrl, startExpose, startNginxProxy, startNode, startPipenet, startTab } from './contenders.ts';
import { load, median } from './load.ts';

export const SMALL = 13;
export const SHAPES = [
  ...[1, 64, 1000].map((connections) => ({ bytes: SMALL, connections })),
  ...[1, 8, 32, 128].map((kibibytes) => ({ bytes: kibibytes * 1024, connections: 64 })),
];

/** Resolves to `{ contender: [{ rate, p50 } for each shape] }`, as medians over the rounds. */
export async function measureReplies(own, { rounds, seconds }) {
  const node = await startNode(own);
  const gateway = own(await launchGateway());
  const apps = ['websocket', 'long-poll'].flatMap((transport) =>
    ['classic', 'fetch'].map((style) => ({ transport, style })),
  );
  const tabs = (await startTab(own, gateway, apps)).map((name, index) => ({
    name: `tab, ${apps[index].transport}, ${apps[index].style}`,
    url: appUrl(gateway, name),
  }));
  const contenders = [
    node,
    await startNginxProxy(own, node),
    await startPipenet(own, node),
    await startExpose(own, node, gateway),
    ...tabs,
  ];

  for (const contender of contenders) await load(contender, { ...SHAPES[1], seconds: 2 });
  const runs = contenders.map(() => SHAPES.map(() => []));
  for (let round = 1; round <= rounds; round++) {
    console.error(`Replies, round ${round} of ${rounds}`);
    for (const [column, shape] of SHAPES.entries()) {
      for (const [row, contender] of contenders.entries())
        runs[row][column].push(await load(contender, { ...shape, seconds }));
    }
  }
  const summary = (results) => ({
    rate: median(results.map(({ rate }) => rate)),
    p50: median(results.map(({ p50 }) => p50)),
  });
  return Object.fromEntries(contenders.map(({ name }, row) => [name, runs[row].map(summary)]));
}
