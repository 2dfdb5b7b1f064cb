// Needs dnsmasq (Debian: dnsmasq-base).
import { spawn } from 'node:child_process';
import { Resolver } from 'node:dns/promises';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { routed, startRegistry } from '../engine/upstream/support.ts';
import { startBackend, startTcpServer } from '../support/backend.ts';
import { startEngine } from '../support/engine.ts';

/** A server for the zone `test` alone, on loopback and with no servers behind it. */
async function startDnsmasq(hosts: string, options: string[] = [], ttl = 1) {
  const folder = mkdtempSync(join(tmpdir(), 'portico-'));
  const file = (name: string, text: string) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const { port, close } = await startTcpServer(() => {});
  close();
  const flags = [
    ...['--keep-in-foreground', '--conf-file=/dev/null', '--pid-file=', '--no-resolv', '--no-hosts', '--local=/test/'],
    ...['--bind-interfaces', '--listen-address=127.0.0.1', `--port=${port}`, `--user=${userInfo().username}`],
    ...[
      `--addn-hosts=${file('zone', hosts)}`,
      `--local-ttl=${ttl}`,
      '--log-queries',
      `--log-facility=${file('log', '')}`,
    ],
  ];
  const child = spawn('dnsmasq', [...flags, ...options], {
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
    stdio: 'inherit',
  });
  onTestFinished(() => {
    child.kill();
    rmSync(folder, { recursive: true });
  });
  await once(child, 'spawn');
  const servers = [`127.0.0.1:${port}`];
  const resolver = new Resolver();
  resolver.setServers(servers);
  await expect.poll(() => resolver.resolve4('ready.test').catch(({ code }) => code)).toBe('ENOTFOUND');
  const resolvConf = file('resolv.conf', 'search other.example team.test test\noptions ndots:5\n');
  return {
    child,
    dns: { servers, resolvConf, hostsFile: file('hosts', '') },
    queries: () => readFileSync(join(folder, 'log'), 'utf8').match(/query\[/g).length,
    setHosts(text: string) {
      file('zone', text);
      child.kill('SIGHUP');
    },
  };
}

const listed = (live) => live.nodes().map(({ ip, port, weight, priority }) => `${ip} ${port} ${weight} ${priority}`);

test('the first request waits for a name, which is found by search domain and has both families', async () => {
  const v4 = await startBackend({ body: 'v4' });
  const v6 = createServer((request, response) => response.end(`v6 ${request.headers.host}`));
  await once(v6.listen(v4.port, '::1'), 'listening');
  onTestFinished(() => void v6.close());
  const { dns, queries } = await startDnsmasq(
    '127.0.0.1 app.team.test\n::1 app.team.test\n127.0.0.9 app.test\n',
    [],
    300,
  );
  const { engine, send } = await startEngine([], { dns });
  const upstream = { nodes: { [`app:${v4.port}`]: 1 }, pass_host: 'node' };
  engine.apply(routed(upstream));
  expect((await send()).body).toBe('v4');
  const asked = queries();
  v4.close();
  engine.apply(routed({ ...upstream, type: 'least_conn' }));
  expect((await send()).body).toBe(`v6 app:${v4.port}`);
  expect(queries()).toBe(asked);
});

test('addresses follow their TTL, go with the name, and stay while the server is down', async () => {
  const { dns, setHosts, child } = await startDnsmasq('127.0.0.2 app.test\n127.0.0.3 app.test\n127.0.0.5 brief.test\n');
  const { registry, log } = startRegistry({ dns });
  registry.set('u', { nodes: { 'app.test:81': 6, 'brief.test': 2, '127.0.0.1:82': 1 } });
  const nodes = () => listed(registry.get('u'));
  await expect.poll(nodes).toEqual(['127.0.0.2 81 3 0', '127.0.0.3 81 3 0', '127.0.0.5 80 2 0', '127.0.0.1 82 1 0']);
  setHosts('127.0.0.4 app.test\n');
  const changed = ['127.0.0.4 81 6 0', '127.0.0.1 82 1 0'];
  await expect.poll(nodes).toEqual(changed);
  child.kill();
  await expect.poll(() => log.lines).toContainEqual(expect.objectContaining({ name: 'app.test', kept: 1 }));
  expect(nodes()).toEqual(changed);
});

test('discovery reads SRV records, or else addresses', async () => {
  const { dns } = await startDnsmasq('127.0.0.2 a.test\n127.0.0.3 b.test\n127.0.0.4 b.test\n', [
    '--srv-host=_web._tcp.test,a.test,1980,10,0',
    '--srv-host=_web._tcp.test,b.test,1981,20,30',
    '--cname=alias.test,b.test',
  ]);
  const { registry } = startRegistry({ dns });
  const discover = async (service_name: string) => {
    registry.set('u', { discovery_type: 'dns', service_name });
    await registry.get('u').resolved(20_000);
    return listed(registry.get('u'));
  };
  expect(await discover('_web._tcp.test')).toEqual([
    '127.0.0.2 1980 1 -10',
    '127.0.0.3 1981 15 -20',
    '127.0.0.4 1981 15 -20',
  ]);
  expect(await discover('_web._tcp.test:7')).toEqual(['127.0.0.2 7 1 -10', '127.0.0.3 7 15 -20', '127.0.0.4 7 15 -20']);
  expect(await discover('alias.test:8')).toEqual(['127.0.0.3 8 0.5 0', '127.0.0.4 8 0.5 0']);
  expect(await discover('absent.test')).toEqual([]);
});

test('an answer too long for UDP comes whole, and from the second server if the first refuses', async () => {
  const zone = Array.from({ length: 250 }, (_, n) => `127.0.1.${n + 1} many.example\n`).join('');
  const [refusing, knowing] = [await startDnsmasq(''), await startDnsmasq(zone, ['--local=/example/'])];
  const { registry } = startRegistry({
    dns: { ...knowing.dns, servers: [...refusing.dns.servers, ...knowing.dns.servers] },
  });
  registry.set('u', { nodes: { 'many.example:80': 1 } });
  await expect.poll(() => registry.get('u').nodes().length).toBe(250);
});
