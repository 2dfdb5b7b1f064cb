import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { startBackend, startTcpServer } from '../../support/backend.ts';
import { startRoute } from '../../support/gateway.ts';

export const LOOPBACK = '127.0.0.1';

/** The list, once it has this many items. */
export async function arrived(list, count = 1) {
  await expect.poll(() => list.length).toBeGreaterThanOrEqual(count);
  return list;
}

export async function startUdpSink() {
  const seen: string[] = [];
  const socket = createSocket('udp4').on('message', (message) => seen.push(message.toString()));
  await once(socket.bind(0, LOOPBACK), 'listening');
  onTestFinished(() => void socket.close());
  return { seen, host: LOOPBACK, port: socket.address().port };
}

/** `seen` has the text of each connection so far. */
export async function startTcpSink() {
  const seen: string[] = [];
  const server = await startTcpServer((socket) => {
    let at: number | undefined;
    socket.on('data', (chunk) => {
      at ??= seen.push('') - 1;
      seen[at] += chunk;
    });
  });
  return { ...server, seen, host: LOOPBACK };
}

/** A route with `http-logger`, which posts each entry by itself. `next` gives the entries in turn. */
export async function startLogged(config = {}, plugins = {}, more = {}) {
  const sink = await startBackend();
  const gateway = await startRoute(
    { 'http-logger': { uri: sink.url, batch_max_size: 1, ...config }, ...plugins },
    more,
  );
  let taken = 0;
  const next = async () => JSON.parse((await arrived(sink.seen, ++taken))[taken - 1].body);
  return { ...gateway, sink, next };
}

/** How many entries ended this way. */
export function tally(metrics, outcome: 'sent' | 'full' | 'failed' | 'closed') {
  const name = `portico_batch_entries_${outcome === 'sent' ? 'sent' : 'dropped'}_total`;
  const { series } = metrics.snapshot().find((family) => family.name === name);
  return series.find(({ labelValues }) => outcome === 'sent' || labelValues[1] === outcome).value;
}
