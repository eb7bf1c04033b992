import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/**
 * A TCP proxy that misbehaves on demand.
 * `filter(chunk, direction, cut)` sees each chunk, going 'up' or 'down', and passes it by returning true.
 * New connections go to the port in `target`.
 */
export async function faultProxy(port, { delayMs = 0 } = {}) {
  const pairs = new Set();
  let stalled = false;
  const proxy = { filter: () => true, refusing: false, target: port };
  const later = (task) => (delayMs > 0 ? setTimeout(task, delayMs) : task());

  const server = createServer({ noDelay: true }, (near) => {
    if (proxy.refusing) return near.resetAndDestroy();
    const far = connect({ port: proxy.target, host: '127.0.0.1', noDelay: true });
    const pair = { sockets: [near, far], lossy: false };
    pair.cut = () => {
      pairs.delete(pair);
      near.destroy();
      far.destroy();
    };
    pairs.add(pair);
    for (const [from, to, direction] of [
      [near, far, 'up'],
      [far, near, 'down'],
    ]) {
      from.on('data', (chunk) => {
        // TCP never delivers what follows a gap, so a connection that has lost anything stays silent.
        pair.lossy ||= !proxy.filter(chunk, direction, pair.cut);
        if (!pair.lossy) later(() => to.write(chunk));
      });
      from.on('error', () => undefined);
      from.on('close', () => pair.lossy || later(() => to.destroySoon()));
      to.on('close', () => from.destroyed && pairs.delete(pair));
      if (stalled) from.pause();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return Object.assign(proxy, {
    url: `http://localhost:${server.address().port}`,
    cut() {
      for (const pair of pairs) pair.cut();
    },
    /** Cuts the connection that carries each such amount's last byte. The result's `cuts` counts them. */
    cutEvery(bytes) {
      const tally = { cuts: 0 };
      let passed = 0;
      proxy.filter = (chunk, _direction, cut) => {
        passed += chunk.length;
        if (passed < bytes) return true;
        passed = 0;
        tally.cuts++;
        return cut();
      };
      return tally;
    },
    stall(on) {
      stalled = on;
      for (const { sockets } of pairs) for (const socket of sockets) socket[on ? 'pause' : 'resume']();
    },
    close() {
      server.close();
      proxy.cut();
    },
  });
}
