// The clients of registries, against stand-ins that are written from the published APIs.

import { createHmac } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readDiscovery } from '../../src/cli/settings/discovery.ts';
import { openService } from '../../src/sources/discovery/index.ts';
import { DEAD_PORT, startBackend } from '../support/backend.ts';
import { scratchFolder } from '../support/portico.ts';
import { json } from '../support/vault.ts';

const DEAD = `http://127.0.0.1:${DEAD_PORT}`;
const INDEX = { 'x-consul-index': '7' };

function open(type, settings, name, nacos = undefined) {
  const fetch = openService({ type, name, nacos }, readDiscovery('config.yaml', { [type]: settings }));
  const once = () => fetch(new AbortController().signal);
  const nodes = async () => (await once()).value.map(({ host, port, weight }) => `${host}:${port}*${weight}`);
  return { once, nodes };
}
const instance = (Address, Port) => ({ Node: { Address: '10.0.0.9' }, Service: { Address, Port } });

test('Consul: passes over a dead server and malformed nodes, and then blocks', async () => {
  const listed = [instance('10.0.0.2', 81), instance('', 0), instance('a b', 1), instance('10.0.0.2', 81), {}, null];
  const consul = await startBackend(json(listed, 200, INDEX));
  const service = open('consul', { servers: [DEAD, consul.url], token: 't', weight: 3, sort_type: 'port_sort' }, 'a?b');
  expect(await service.nodes()).toEqual(['10.0.0.9:80*3', '10.0.0.2:81*3']);
  expect((await service.once()).nextIn).toBe(250);
  expect(consul.seen.map(({ url }) => url)).toEqual([
    '/v1/health/service/a%3Fb?passing=true',
    '/v1/health/service/a%3Fb?passing=true&index=7&wait=60s',
  ]);
  expect(consul.last().headers['x-consul-token']).toBe('t');
});

test('Consul: finds a service in any cluster, and takes the outage of that one for no answer', async () => {
  const [other, own] = [
    await startBackend(json([], 200, INDEX)),
    await startBackend(json([instance('10.0.0.1', 1)], 200, INDEX)),
  ];
  const settings = { servers: [other.url, own.url], keepalive: false, default_service: { host: '10.0.0.5', port: 5 } };
  const service = open('consul', settings, 'web');
  expect(await service.once()).toEqual({ value: [{ host: '10.0.0.1', port: 1, weight: 1 }], nextIn: 3000 });
  expect(await open('consul', { ...settings, skip_services: ['web'] }, 'web').nodes()).toEqual(['10.0.0.5:5*1']);
  own.answer = { status: 500 };
  await expect(service.once()).rejects.toThrow('answered 500');
  own.answer = other.answer;
  expect(await service.nodes()).toEqual(['10.0.0.5:5*1']);
});

test('Consul: a process that starts during an outage has the nodes of the dump, unless it has expired', async () => {
  const consul = await startBackend(json([instance('10.0.0.1', 1)]));
  const folder = scratchFolder({ old: JSON.stringify({ services: { web: [] }, last_update: 1 }) });
  const dump = { path: join(folder, 'dump'), expire: 600 };
  await open('consul', { servers: [consul.url], dump }, 'web').once();
  await expect.poll(() => existsSync(dump.path)).toBe(true);
  const restarted = open('consul', { servers: [DEAD], dump }, 'web');
  expect(await restarted.nodes()).toEqual(['10.0.0.1:1*1']);
  await expect(restarted.once()).rejects.toThrow('ECONNREFUSED');
  const expired = open('consul', { servers: [DEAD], dump: { ...dump, path: join(folder, 'old') } }, 'web');
  await expect(expired.once()).rejects.toThrow('ECONNREFUSED');
});

test('Consul KV: reads the keys of one folder', async () => {
  const key = (name, value) => ({ Key: `upstreams/web/${name}`, Value: value && btoa(JSON.stringify(value)) });
  const keys = [
    key('10.0.0.1:80', { weight: 2 }),
    key('b.test:81', {}),
    key('10.0.0.3:80', { check_status: false }),
    key('10.0.0.4:80', null),
    key('inner/10.0.0.5:80', {}),
  ];
  const consul = await startBackend(json(keys, 200, INDEX));
  const service = open('consul_kv', { servers: [consul.url] }, `${consul.url}/v1/kv/upstreams/web/`);
  expect(await service.nodes()).toEqual(['10.0.0.1:80*2', 'b.test:81*1']);
  expect(consul.last().url).toBe('/v1/kv/upstreams/web/?recurse=true');
  consul.answer = { status: 404, headers: INDEX, body: '' };
  expect(await service.nodes()).toEqual([]);
});

test('Nacos: signs in again when its token expires, signs, and reads the port for gRPC', async () => {
  let token = 'first';
  const hosts = [
    { ip: '10.0.0.1', port: 80, weight: 0.5, metadata: { gRPC_port: '90' } },
    { ip: '10.0.0.2', port: 80 },
    { ip: '10.0.0.3', port: 80, enabled: false },
  ];
  const nacos = await startBackend(({ url, body }) => {
    if (url === '/nacos/v1/auth/login')
      return body === 'username=u&password=p%40%23' ? json({ accessToken: token }) : json({}, 403);
    return url.endsWith(`accessToken=${token}`) ? json({ hosts }) : json({}, 403);
  });
  const settings = { host: [DEAD, nacos.url.replace('//', '//u:p@#@')], access_key: 'ak', secret_key: 'sk' };
  const service = open('nacos', settings, 'a&b', { namespace: 'n', group: 'g', isGrpc: true });
  expect(await service.nodes()).toEqual(['10.0.0.1:90*1', '10.0.0.2:80*100']);
  const query = Object.fromEntries(new URL(nacos.last().url, DEAD).searchParams);
  expect(query).toMatchObject({ serviceName: 'a&b', namespaceId: 'n', groupName: 'g', healthyOnly: 'true', ak: 'ak' });
  expect(query.signature).toBe(createHmac('sha1', 'sk').update(query.data).digest('base64'));
  token = 'second';
  await expect(service.once()).rejects.toThrow(/^127\.0\.0\.1:\d+ answered 403; /);
  expect(await service.nodes()).toHaveLength(2);
});

test('Eureka: takes the instances that are up', async () => {
  const port = ($, enabled) => ({ $, '@enabled': String(enabled) });
  const up = { status: 'UP', overriddenStatus: 'UNKNOWN', port: port(80, true), securePort: port(443, false) };
  const instances = [
    { ...up, ipAddr: '10.0.0.1', metadata: { weight: '5' } },
    { ...up, ipAddr: '10.0.0.2', securePort: port(443, true) },
    { ...up, ipAddr: '10.0.0.3', overriddenStatus: 'OUT_OF_SERVICE' },
    { ...up, ipAddr: '10.0.0.4', status: 'DOWN' },
  ];
  const eureka = await startBackend(json({ application: { instance: instances } }));
  const service = open('eureka', { host: [DEAD, eureka.url.replace('//', '//u:p@')], prefix: '/eureka/' }, 'WEB');
  expect(await service.nodes()).toEqual(['10.0.0.1:80*5', '10.0.0.2:443*100']);
  expect(eureka.last()).toMatchObject({ url: '/eureka/apps/WEB', headers: { authorization: `Basic ${btoa('u:p')}` } });
  eureka.answer = { body: '<html>' };
  await expect(service.once()).rejects.toThrow('not understood');
  eureka.answer = { status: 404 };
  expect(await service.nodes()).toEqual([]);
});

test('bad settings are refused by name', () => {
  expect(() => readDiscovery('c.yaml', { consul: {} })).toThrow('c.yaml: discovery.consul.servers: is required');
});
