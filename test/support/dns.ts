import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { scratchFolder } from './portico.ts';

const CODES = { SERVFAIL: 2, NXDOMAIN: 3, NOTIMP: 4, REFUSED: 5 };

/** A stand-in for a name server that fails. `answer` gives a name's IPv4 address, an error code, or `silence`. */
export async function startNameServer(answer: (name: string) => string) {
  const asked: string[] = [];
  const socket = createSocket({ type: 'udp4', recvBufferSize: 2 ** 20 }).on('message', (query, from) => {
    const labels = [];
    let at = 12;
    for (; query[at] > 0; at += query[at] + 1) labels.push(query.toString('latin1', at + 1, at + 1 + query[at]));
    const name = labels.join('.').toLowerCase();
    asked.push(name);
    const result = answer(name);
    if (result === 'silence') return;
    const hasRecord = !CODES[result] && query.readUInt16BE(at + 1) === 1;
    const head = [query[0], query[1], 0x81, 0x80 | (CODES[result] ?? 0), 0, 1, 0, Number(hasRecord), 0, 0, 0, 0];
    const record = hasRecord ? [0xc0, 12, 0, 1, 0, 1, 0, 0, 1, 0, 0, 4, ...result.split('.').map(Number)] : [];
    socket.send(Buffer.from([...head, ...query.subarray(12, at + 5), ...record]), from.port, from.address);
  });
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void socket.close());
  return { address: `127.0.0.1:${socket.address().port}`, asked };
}

/** An engine's `dns` settings, with files of its own. */
export function dnsSettings(servers: string[], { hosts = '', resolvConf = '' } = {}) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'hosts'), hosts);
  writeFileSync(join(folder, 'resolv.conf'), resolvConf);
  return { servers, hostsFile: join(folder, 'hosts'), resolvConf: join(folder, 'resolv.conf') };
}
