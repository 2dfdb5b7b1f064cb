import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { preferredAddresses } from '../../../src/engine/upstream/dns/families.ts';
import { parseHosts, parseSearchRules, searchList } from '../../../src/engine/upstream/dns/system-files.ts';
import { startBackend } from '../../support/backend.ts';
import { startEngine } from '../../support/engine.ts';
import { routed, startRegistry } from './support.ts';

function hostsFile(text: string) {
  const folder = mkdtempSync(join(tmpdir(), 'portico-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'hosts'), text);
  return join(folder, 'hosts');
}

test('ndots decides whether the search domains come first', () => {
  const rules = parseSearchRules('; pod\nsearch old\nsearch ns.svc. svc # two\noptions edns0 ndots:2\n');
  expect(searchList('a.b', rules)).toEqual(['a.b.ns.svc', 'a.b.svc', 'a.b']);
  expect(searchList('a.b.c', rules)).toEqual(['a.b.c', 'a.b.c.ns.svc', 'a.b.c.svc']);
  expect(searchList('a.', rules)).toEqual(['a']);
});

test('a hosts file gives back what was written in it, whatever its comments hold', () => {
  const line = fc.tuple(fc.oneof(fc.ipV4(), fc.ipV6()), fc.domain(), fc.string());
  fc.assert(
    fc.property(fc.array(line), (lines) => {
      const hosts = parseHosts(lines.map(([ip, name, note]) => ` ${ip}\t${name.toUpperCase()} #${note}`).join('\r\n'));
      for (const [ip, name] of lines) expect(hosts.get(name)).toContain(ip);
      expect(hosts.size).toBe(new Set(lines.map(([, name]) => name)).size);
    }),
  );
});

test('addresses of a family that the machine lacks stand by', () => {
  const both = ['192.0.2.1', '2001:db8::1'];
  expect([...preferredAddresses(both, new Set(['IPv4', 'IPv6']))]).toEqual(both);
  expect([...preferredAddresses(both, new Set(['IPv6']))]).toEqual(['2001:db8::1']);
  expect([...preferredAddresses(both, new Set())]).toEqual(both);
});

test('localhost serves from the first request on, with no retry and under its name', async () => {
  const backend = await startBackend();
  const upstream = { nodes: { [`localhost:${backend.port}`]: 1 }, pass_host: 'node', retries: 0 };
  const { send } = await startEngine(routed(upstream), { dns: { hostsFile: hostsFile(''), servers: ['127.0.0.1:1'] } });
  expect([(await send()).status, (await send()).status]).toEqual([200, 200]);
  expect(backend.last().headers.host).toBe(`localhost:${backend.port}`);
});

// Nothing is sent to these addresses: a registry alone connects nowhere.
test('refuseLocal leaves out the local addresses of a name', () => {
  const addresses = ['127.0.0.1', '169.254.1.1', '0.0.0.0', '::1', 'fe80::1%eth0', '::ffff:127.0.0.1', '192.0.2.7'];
  const listed = (refuseLocal: boolean) => {
    const { registry } = startRegistry({
      dns: { refuseLocal, hostsFile: hostsFile(addresses.map((ip) => `${ip} app\n`).join('')) },
    });
    registry.set('u', { nodes: { app: 1 } });
    return registry
      .get('u')
      .nodes()
      .map(({ ip }) => ip);
  };
  expect(listed(false)).toEqual(addresses);
  expect(listed(true)).toEqual(['192.0.2.7']);
});

test('a request waits for the first answer only as long as its connect timeout', async () => {
  const silent = createSocket('udp4');
  await once(silent.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void silent.close());
  const upstream = { nodes: { 'slow.test.': 1 }, timeout: { connect: 0.05, send: 1, read: 1 } };
  const { send } = await startEngine(routed(upstream), { dns: { servers: [`127.0.0.1:${silent.address().port}`] } });
  expect((await send()).status).toBe(504);
});

test('a name that cannot be resolved gives 503 and a log line', async () => {
  const { send, log } = await startEngine(routed({ nodes: { 'gone.test.': 1 } }));
  expect((await send()).status).toBe(503);
  expect(log.lines).toContainEqual(
    expect.objectContaining({ name: 'gone.test.', message: 'a name could not be resolved' }),
  );
});
