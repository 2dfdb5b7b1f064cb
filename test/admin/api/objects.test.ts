import { expect, it } from 'vitest';
import { startAdmin } from '../../support/admin.ts';
import { startBackend } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { apisixRoute, custom, item, secret } from '../../support/objects.ts';

const upstream = { nodes: { '127.0.0.1:1': 1 } };
const keyAuth = (key) => ({ plugins: { 'key-auth': { key } } });

it('creates, replaces, reads, lists and deletes every kind', async () => {
  const { call } = await startAdmin();
  const { cert, key } = await makeCertificate('a.test');
  const set = { plugins: { 'limit-count': { count: 9, time_window: 9 } } };
  const objects = {
    routes: [{ uri: '/', upstream }, 'POST', 'PATCH'],
    services: [{ upstream }, 'POST', 'PATCH'],
    upstreams: [upstream, 'POST', 'PATCH'],
    ssls: [{ sni: 'a.test', cert, key }, 'POST', 'PATCH'],
    consumer_groups: [set, 'PATCH'],
    plugin_configs: [set, 'PATCH'],
    global_rules: [set, 'PATCH'],
    stream_routes: [{ server_port: 9100, upstream }, 'POST'],
    protos: [{ content: 'syntax = "proto3"; message A { string b = 1; }' }, 'POST'],
  };
  for (const [kind, [body, ...methods]] of Object.entries(objects)) {
    const path = `/${kind}/A_b.1`;
    const created = await call('PUT', path, body);
    expect([kind, created.status, created.json.key]).toEqual([kind, 201, `/apisix${path}`]);
    expect((await call('PUT', `/${kind}`, { ...body, id: 'A_b.1' })).status).toBe(200);
    const { json } = await call('GET', path);
    const { key: _, ...shown } = body;
    const times = { create_time: created.json.value.create_time, update_time: expect.any(Number) };
    expect(json.value).toEqual({ ...shown, id: 'A_b.1', ...times });
    expect(json.modifiedIndex).toBeGreaterThan(json.createdIndex);
    expect((await call('GET', `/${kind}`)).json).toEqual({ list: [json], total: 1 });
    expect((await call('PATCH', path, { desc: 'x' })).status).toBe(methods.includes('PATCH') ? 200 : 405);
    expect((await call('POST', `/${kind}`, body)).status).toBe(methods.includes('POST') ? 201 : 405);
    expect((await call('DELETE', path)).json).toEqual({ key: `/apisix${path}`, deleted: '1' });
    for (const method of ['GET', 'DELETE']) {
      expect(await call(method, path)).toMatchObject({ status: 404, json: { message: 'Key not found' } });
    }
  }
  expect((await call('GET', '/ssl')).json.list[0].key).toMatch(/^\/apisix\/ssls\/\d{20}$/);
  const metadata = await call('PUT', '/plugin_metadata/limit-count', { limit_header: 'X-Most' });
  expect(metadata.json).toEqual({
    key: '/apisix/plugin_metadata/limit-count',
    value: { id: 'limit-count', limit_header: 'X-Most' },
  });
});

it('refuses bad writes with the cause, and stores nothing', async () => {
  const { call } = await startAdmin();
  const route = { uri: '/', upstream };
  const cases = [
    ['PUT', '/routes', route, /missing route id/],
    ['PUT', '/routes/a', { ...route, id: 'b' }, /wrong route id/],
    ['PUT', '/routes', { ...route, id: {} }, /wrong route id/],
    ['PUT', '/routes/a%20b', route, /id/],
    ['PUT', `/routes/${'a'.repeat(65)}`, route, /id/],
    ['PUT', '/routes/a/b', route, /sub-path/],
    ['POST', '/routes/a', route, /do not need it/],
    ['POST', '/routes', { ...route, id: 1 }, /do not need it/],
    ['PUT', '/routes/a', undefined, /missing configurations/],
    ['PUT', '/routes/a', [1], /must be object/],
    ['PUT', '/routes/a', { ...route, create_time: 1 }, /create_time/],
    ['PUT', '/routes/a', { ...route, colour: 1 }, /colour/],
    ['PUT', '/routes/a', { ...route, uris: ['/'] }, /uri, uris/],
    ['PUT', '/routes/a', { ...route, plugins: { 'key-auht': {} } }, /unknown plugin "key-auht"/],
    ['PUT', '/routes/a', { ...route, service_id: 'ghost' }, /service_id.*ghost/],
    ['PUT', '/routes/a', { ...route, plugin_config_id: 'ghost' }, /ghost/],
    ['PUT', '/routes/a?ttl=soon', route, /ttl/],
    ['PUT', '/consumers/a', { username: 'b' }, /wrong username/],
    ['PUT', '/consumers', { username: 'a', group_id: 'ghost' }, /ghost/],
    ['PUT', '/consumers', { username: 'a', ...keyAuth('[redacted]') }, /plugins.key-auth.key/],
    ['PUT', '/plugin_metadata/nothing', {}, /unknown plugin/],
    ['PUT', '/protos/a', { content: 'message {' }, /invalid content/],
    ['DELETE', '/routes', undefined, /missing route id/],
  ];
  for (const [method, path, body, cause] of cases) {
    const { status, json } = await call(method, path, body);
    expect([path, status, json.error_msg]).toEqual([path, 400, expect.stringMatching(cause)]);
  }
  for (const kind of ['routes', 'consumers', 'protos', 'plugin_metadata']) {
    expect((await call('GET', `/${kind}`)).json.total).toBe(0);
  }
  for (const kind of ['teapots', 'credentials', 'constructor'])
    expect((await call('GET', `/${kind}`)).status).toBe(404);
  const typo = await call('PUT', '/routes/a', { ...route, plugins: { 'key-auth': { heder: 'x' } } });
  expect(typo.json.warnings).toEqual([expect.stringMatching(/key-auth.heder/)]);
});

it('patches by merging and by sub-path', async () => {
  const { call } = await startAdmin();
  await call('PUT', '/routes/r', { uri: '/', methods: ['GET', 'PUT'], upstream });
  const patched = async (path, body) => (await call('PATCH', `/routes/r${path}`, body)).json.value;
  expect(await patched('', { methods: ['GET'], upstream: { nodes: { '127.0.0.1:2': 2 } } })).toMatchObject({
    methods: ['GET'],
    upstream: { nodes: { '127.0.0.1:1': 1, '127.0.0.1:2': 2 } },
  });
  expect((await patched('', { upstream: { nodes: { '127.0.0.1:1': null } } })).upstream.nodes).toEqual({
    '127.0.0.1:2': 2,
  });
  expect((await patched('/upstream/nodes', { '127.0.0.1:3': 3 })).upstream.nodes).toEqual({ '127.0.0.1:3': 3 });
  expect((await patched('/labels/tier', '"gold"')).labels).toEqual({ tier: 'gold' });
  expect((await patched('/status', '0')).status).toBe(0);
  expect(await patched('/methods', 'null')).not.toHaveProperty('methods');
  const before = (await call('GET', '/routes/r')).json;
  for (const [path, body] of [
    ['/uri/x', '1'],
    ['', { id: 'other' }],
    ['', { uri: null }],
    ['', '[1]'],
    ['', undefined],
  ]) {
    expect((await call('PATCH', `/routes/r${path}`, body)).status).toBe(400);
  }
  expect((await call('GET', '/routes/r')).json).toEqual(before);
  expect((await call('PATCH', '/routes/none', {})).status).toBe(404);
});

it('pages and filters lists', async () => {
  const { call } = await startAdmin();
  await call('PUT', '/upstreams/7', upstream);
  for (let n = 12; n > 0; n--) {
    const rest = n % 4 ? { uri: `/a/${n}`, upstream } : { uris: [`/b/${n}`], upstream_id: 7, labels: { env: `e${n}` } };
    await call('PUT', `/routes/${n}`, { name: `route-${n}`, ...rest });
  }
  const found = async (query) => {
    const { list, total } = (await call('GET', `/routes?${query}`)).json;
    return `${list.map(({ value }) => value.id)} of ${total}`;
  };
  expect(await found('page=2&page_size=10')).toBe('2,1 of 12');
  expect(await found('page=3&page_size=10')).toBe(' of 12');
  expect(await found('name=te-1')).toBe('12,11,10,1 of 4');
  expect(await found('name=-1$')).toBe('1 of 1');
  expect(await found('name=(')).toBe(' of 0');
  expect(await found('label=env')).toBe('12,8,4 of 3');
  expect(await found('label=env:e8')).toBe('8 of 1');
  expect(await found('uri=/b&name=1')).toBe('12 of 1');
  expect(await found('filter=upstream_id%3D7')).toBe('12,8,4 of 3');
  for (const query of ['page=1&page_size=9', 'page=1&page_size=501', 'filter=colour%3Dred']) {
    expect((await call('GET', `/routes?${query}`)).status).toBe(400);
  }
});

it('refuses to delete what is in use, unless forced', async () => {
  const { call, cache } = await startAdmin();
  const { cert, key } = await makeCertificate('client');
  const users = [
    ['/upstreams/1', upstream, '/services/user', { upstream_id: 1 }],
    ['/services/1', { upstream }, '/stream_routes/user', { service_id: '1' }],
    ['/plugin_configs/1', { plugins: {} }, '/routes/user', { uri: '/', plugin_config_id: '1' }],
    ['/consumer_groups/1', { plugins: {} }, '/consumers/user', { username: 'user', group_id: '1' }],
    ['/ssls/1', { type: 'client', cert, key }, '/upstreams/user', { ...upstream, tls: { client_cert_id: '1' } }],
  ];
  for (const [path, body, userPath, user] of users) {
    await call('PUT', path, body);
    expect((await call('PUT', userPath, user)).status).toBe(201);
    expect(await call('DELETE', path)).toMatchObject({
      status: 400,
      json: { error_msg: expect.stringContaining('[user]') },
    });
    expect((await call('DELETE', `${path}?force=true`)).status).toBe(200);
  }
  await call('PUT', '/upstreams/2', upstream);
  cache.set(item('routes', { id: 'filed', uri: '/f', upstream_id: 2 }));
  expect((await call('DELETE', '/upstreams/2')).json.error_msg).toMatch(/route \[filed]/);
  cache.delete('routes//filed');
  expect((await call('DELETE', '/upstreams/2')).status).toBe(200);
});

it('keeps credentials with their consumer', async () => {
  const [{ call, status }, backend] = await Promise.all([startAdmin(), startBackend()]);
  const signIn = (apikey) => status({ headers: { apikey } });
  await call('PUT', '/routes/r', { uri: '/', plugins: { 'key-auth': {} }, upstream: backend.upstream });
  expect((await call('PUT', '/consumers/ann/credentials/one', keyAuth('k1'))).status).toBe(404);
  for (const username of ['ann', 'anna']) await call('PUT', '/consumers', { username });
  expect((await call('PUT', '/consumers/ann/credentials', { id: 'one', ...keyAuth('k1') })).json).toMatchObject({
    key: '/apisix/consumers/ann/credentials/one',
    value: { id: 'one', ...keyAuth('[redacted]') },
  });
  await call('PUT', '/consumers/anna/credentials/one', keyAuth('k2'));
  expect(await signIn('k1')).toBe(200);
  expect((await call('GET', '/consumers/ann/credentials')).json).toMatchObject({
    total: 1,
    list: [{ value: keyAuth('k1') }],
  });
  expect((await call('GET', '/consumers')).json.total).toBe(2);
  expect((await call('PUT', '/consumers', { username: 'bob', ...keyAuth('k1') })).json.error_msg).toMatch(
    /consumer ann/,
  );
  const limit = { plugins: { 'limit-count': { count: 1, time_window: 1 } } };
  expect((await call('PUT', '/consumers/ann/credentials/two', limit)).status).toBe(400);

  // What was shown hidden can be sent back.
  const { create_time, update_time, ...shown } = (await call('GET', '/consumers/ann/credentials/one?redact=true')).json
    .value;
  expect(shown).toEqual({ id: 'one', ...keyAuth('[redacted]') });
  expect((await call('PUT', '/consumers/ann/credentials/one', shown)).status).toBe(200);
  expect([await signIn('k1'), await signIn('[redacted]')]).toEqual([200, 401]);

  await call('DELETE', '/consumers/ann');
  await call('PUT', '/consumers', { username: 'ann' });
  expect([await signIn('k1'), await signIn('k2')]).toEqual([401, 200]);
});

it('lists what Kubernetes and files declare, redacted, and does not change it', async () => {
  const resources = [
    apisixRoute('shop/web'),
    secret('shop/key', { key: 'hush' }),
    custom('ApisixConsumer', 'shop/ann', { authParameter: { keyAuth: { secretRef: { name: 'key' } } } }),
    item('upstreams', { id: 'filed', ...upstream }),
    item('upstreams', { id: 'broken' }),
  ];
  const { call } = await startAdmin({ resources });
  const [route] = (await call('GET', '/routes')).json.list;
  expect(route).toMatchObject({ read_only: true, source: { kind: 'ApisixRoute', namespace: 'shop', name: 'web' } });
  const { id } = route.value;
  for (const path of [id, encodeURIComponent(id)]) expect((await call('GET', `/routes/${path}`)).json).toEqual(route);
  expect((await call('GET', '/consumers/shop_ann')).json.value).toMatchObject(keyAuth('[redacted]'));
  const writes = [
    ['DELETE', `/routes/${id}`],
    ['PATCH', `/routes/${id}`, {}],
    ['PUT', `/routes/${encodeURIComponent(id)}`, { uri: '/', upstream }],
    ['PUT', '/consumers', { username: 'shop_ann' }],
    ['PUT', '/consumers/shop_ann/credentials/c', keyAuth('k')],
    ['DELETE', '/consumers/shop_ann?force=true'],
    ['PUT', '/upstreams/filed', upstream],
    ['PUT', '/upstreams/broken', upstream],
    ['DELETE', '/upstreams/filed'],
  ];
  for (const write of writes) {
    const { status, json } = await call(...write);
    expect([write, status, json.error_msg]).toEqual([write, 409, expect.stringContaining('read-only')]);
  }
  expect((await call('PUT', '/routes/r', { uri: '/', upstream_id: 'filed' })).status).toBe(201);
});

it('describes plugins and schemas, and validates without storing', async () => {
  const { call, catalog } = await startAdmin();
  const names = (await call('GET', '/plugins/list')).json;
  const priorities = names.map((name) => catalog.get(name).priority);
  expect(names).toContain('key-auth');
  expect(priorities).toEqual(priorities.toSorted((a, b) => b - a));
  const streams = (await call('GET', '/plugins/list?subsystem=stream')).json;
  expect([streams.includes('ip-restriction'), streams.includes('key-auth')]).toEqual([true, false]);
  for (const path of ['/plugins/key-auth', '/schema/plugins/key-auth']) {
    expect((await call('GET', path)).json.properties).toHaveProperty('header');
  }
  expect((await call('GET', '/plugins/key-auth?schema_type=consumer')).json.required).toEqual(['key']);
  expect((await call('GET', '/plugins?all=true')).json['key-auth']).toMatchObject({ priority: 2500, type: 'auth' });
  expect((await call('GET', '/plugins/nothing')).status).toBe(404);
  expect((await call('GET', '/schema/route')).json.properties).toHaveProperty('uris');
  expect((await call('GET', '/schema/teapot')).status).toBe(400);

  const validate = (kind, body) => call('POST', `/schema/validate/${kind}`, body);
  expect(await validate('routes', { uri: '/', upstream_id: 'ghost' })).toMatchObject({ status: 200, body: '' });
  expect((await validate('credentials', keyAuth('k'))).status).toBe(200);
  expect((await validate('routes', { uri: 5, upstream })).json.error_msg).toMatch(/uri/);
  expect((await validate('teapots', {})).status).toBe(404);
  expect((await call('GET', '/routes')).json.total).toBe(0);
});
