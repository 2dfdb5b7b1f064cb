import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { DEAD_PORT, startTcpServer, upstreamOf } from '../../support/backend.ts';
import { startGateway, startRoute } from '../../support/gateway.ts';
import { DISK, MEMORY, states } from './cache-support.ts';
import { problemsOf, site, statuses, stopClock, times } from './support.ts';

const having = (headers, path = '/') => ({ path, headers });

describe.each([
  ['memory', MEMORY],
  ['disk', DISK],
])('proxy-cache in %s', (_, strategy) => {
  const cached = (config = {}, plugins = {}, more = {}) =>
    startRoute({ 'proxy-cache': { ...strategy, ...config }, ...plugins }, more);

  it('answers a repeated request itself, until it expires or is purged', async () => {
    const pass = stopClock();
    const gateway = await cached();
    gateway.backend.answer = { status: 404, headers: { 'x-tag': ['a', 'b'], age: '5' }, body: 'nothing' };
    expect(await states(gateway, '/a', '/b', { path: '/a', host: 'other.test' })).toBe('MISS MISS MISS');
    pass(3);
    const headers = { 'x-tag': 'a, b', age: '8', 'content-length': '7', 'apisix-cache-status': 'HIT' };
    expect(await gateway.send('/a')).toMatchObject({ status: 404, body: 'nothing', headers });
    expect(await gateway.send({ method: 'HEAD', path: '/a' })).toMatchObject({ body: '', headers });
    expect(gateway.backend.seen).toHaveLength(3);
    expect(await statuses(gateway, ...times(2, { method: 'PURGE', path: '/b' }))).toEqual([200, 404]);
    pass(300);
    expect(await states(gateway, '/a', '/a', '/b')).toBe('EXPIRED HIT MISS');
  });

  it('keeps HEAD, GET and POST apart', async () => {
    const gateway = await cached({ cache_method: ['GET', 'HEAD', 'POST'], cache_key: ['$uri', '$request_body'] });
    const [head, post] = [{ method: 'HEAD' }, (body) => ({ method: 'POST', body })];
    expect(await states(gateway, head, head, '/', post(''), post('a'), post('a'), post('b'))).toBe(
      'MISS HIT MISS MISS MISS HIT MISS',
    );
    expect((await gateway.send()).body).toBe('hello');
    expect(await states(gateway, ...times(2, post('x'.repeat(1_100_000))))).toBe('BYPASS BYPASS');
  });

  it('obeys cache_key, cache_bypass and no_cache', async () => {
    const gateway = await cached({
      cache_key: ['$arg_a', '$arg_b'],
      cache_bypass: ['$arg_fresh', '$arg_new'],
      no_cache: ['$arg_skip', '$upstream_http_x_skip'],
    });
    expect(await states(gateway, '/?a=1&skip=1', '/?a=1', '/x?a=1&fresh=0&new=0', '/?a=1&new=1', '/?b=1')).toBe(
      'MISS MISS HIT BYPASS MISS',
    );
    gateway.backend.answer = { headers: { 'x-skip': 'yes' } };
    expect(await states(gateway, '/?a=2', '/?a=2')).toBe('MISS MISS');
  });

  it('stores nothing that is private, partial or of another status', async () => {
    const gateway = await cached({ cache_http_status: [200, 206] });
    const controls = ['private', 'max-age=9, No-Store', 'no-cache="x"'].map((value) => ({ 'cache-control': value }));
    const answers = [...controls, { 'set-cookie': 'id=1' }, { vary: 'accept, *' }].map((headers) => ({ headers }));
    for (const answer of [...answers, { status: 206 }, { status: 404 }]) {
      gateway.backend.answer = answer;
      expect(await states(gateway, '/', '/'), JSON.stringify(answer)).toBe('MISS MISS');
    }
  });

  it.each([
    ['Content-Length: 10\r\n\r\nhalf', 2],
    ['Transfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n', 2],
    ['\r\nhalf', 2],
    ['Transfer-Encoding: chunked\r\n\r\n3\r\nall\r\n0\r\n\r\n', 1],
  ])('asks the backend again unless the body was whole: %j', async (rest, calls) => {
    const backend = await startTcpServer((socket) =>
      socket.once('data', () => socket.end(`HTTP/1.1 200 OK\r\nConnection: close\r\n${rest}`)),
    );
    const gateway = await startGateway(site(backend.upstream, { 'proxy-cache': strategy }));
    for (const request of times(2)) await gateway.send(request).catch(() => {});
    expect(backend.sockets.size).toBe(calls);
  });

  it('keeps a variant for each value of the headers in Vary, and purges them all', async () => {
    const gateway = await cached();
    gateway.backend.answer = ({ headers }) => ({ headers: { vary: 'X-Lang' }, body: headers['x-lang'] ?? 'none' });
    const [de, fr] = ['de', 'fr'].map((lang) => having({ 'x-lang': lang }));
    expect(await states(gateway, de, fr, '/', de, fr)).toBe('MISS MISS MISS HIT HIT');
    expect((await gateway.send(de)).body).toBe('de');
    await gateway.send({ method: 'PURGE' });
    expect(await states(gateway, de, fr)).toBe('MISS MISS');
  });

  it('keeps consumers apart unless told otherwise', async () => {
    const consumers = ['ann', 'bob'].map((username) => ({
      username,
      group_id: 'g',
      plugins: { 'key-auth': { key: username } },
    }));
    const [ann, bob] = ['ann', 'bob'].map((apikey) => having({ apikey }));
    for (const [config, expected] of [
      [{}, 'MISS MISS HIT'],
      [{ cache_key: ['$uri', '$http_authorization'] }, 'MISS MISS HIT'],
      [{ cache_key: ['$uri', '$consumer_group_id'] }, 'MISS HIT HIT'],
      [{ consumer_isolation: false }, 'MISS HIT HIT'],
    ]) {
      const gateway = await cached(
        config,
        { 'key-auth': {} },
        { consumers, consumer_groups: [{ id: 'g', plugins: {} }] },
      );
      expect(await states(gateway, ann, bob, ann), JSON.stringify(config)).toBe(expected);
    }
  });

  it('keeps credentials and routes apart', async () => {
    const gateway = await cached();
    const basic = (pair) => having({ authorization: `Basic ${btoa(pair)}` });
    const callers = [basic('ann:right'), basic('ann:wrong'), having({ cookie: 'id=1' }), having({})];
    expect(await states(gateway, ...callers, ...callers)).toBe('MISS MISS MISS MISS HIT HIT HIT HIT');
    const routes = ['a', 'b'].map((id) => ({ id, uri: `/${id}`, upstream: gateway.backend.upstream }));
    gateway.apply({
      routes,
      global_rules: [{ id: 'g', plugins: { 'proxy-cache': { ...strategy, cache_key: ['same'] } } }],
    });
    expect(await states(gateway, '/a', '/b', '/a')).toBe('MISS MISS HIT');
  });

  it("stores the backend's reply, not what plugins before or after it make of it", async () => {
    const global = {
      'response-rewrite': { headers: { add: ['X-Seen: $arg_n'] }, filters: [{ regex: 'l', replace: 'll' }] },
    };
    const gateway = await cached(
      { cache_key: ['$uri'] },
      { 'request-id': {}, gzip: { types: '*', min_length: 1 } },
      { global_rules: [{ id: 'g', plugins: global }] },
    );
    const miss = await gateway.send(having({ 'accept-encoding': 'gzip' }, '/?n=1'));
    const hit = await gateway.send('/?n=2');
    expect(gunzipSync(miss.bytes).toString()).toBe('helllo');
    expect(hit).toMatchObject({ body: 'helllo', headers: { 'x-seen': '2', 'apisix-cache-status': 'HIT' } });
    expect(hit.headers['x-request-id']).not.toBe(miss.headers['x-request-id']);
  });

  it('hides the caching headers, and answers a matching condition with 304', async () => {
    const gateway = await cached({ hide_cache_headers: true });
    gateway.backend.answer = { headers: { 'cache-control': 'max-age=600', expires: 'never', etag: '"v1"' } };
    for (const { headers } of [await gateway.send(), await gateway.send()]) {
      expect([headers['cache-control'], headers.expires]).toEqual([undefined, undefined]);
    }
    expect(
      await statuses(gateway, ...['"v0", W/"v1"', '"v2"'].map((tags) => having({ 'if-none-match': tags }))),
    ).toEqual([304, 200]);
    expect(gateway.backend.seen).toHaveLength(1);
  });
});

describe('proxy-cache, by strategy', () => {
  it('in memory with cache_control, follows both sides', async () => {
    const pass = stopClock();
    const gateway = await startRoute({ 'proxy-cache': { ...MEMORY, cache_control: true } });
    const asking = (value) => having({ 'cache-control': value });
    expect(await states(gateway, '/', '/')).toBe('MISS MISS');
    expect(await statuses(gateway, asking('only-if-cached'))).toEqual([504]);
    gateway.backend.answer = { headers: { 'cache-control': 'max-age=1, s-maxage=60' } };
    await gateway.send();
    pass(30);
    expect(
      await states(
        gateway,
        ...['no-cache', 'no-store', 'max-age=31', 'min-fresh=29', 'max-age=29', 'min-fresh=61'].map(asking),
      ),
    ).toBe('BYPASS BYPASS HIT HIT STALE STALE');
    pass(60);
    expect(await states(gateway, '/')).toBe('EXPIRED');
  });

  it('in memory, obeys cache_set_cookie, max_resp_body_size and the size of its zone', async () => {
    const zones = [{ name: 'small', memory_size: '8k' }];
    const config = { ...MEMORY, cache_zone: 'small', cache_set_cookie: true, max_resp_body_size: 3001 };
    const gateway = await startRoute({ 'proxy-cache': config }, {}, { pluginAttributes: { 'proxy-cache': { zones } } });
    gateway.backend.answer = ({ url }) => ({
      headers: { 'set-cookie': 'ab=1' },
      body: 'x'.repeat(url === '/long' ? 3001 : 3000),
    });
    expect(await states(gateway, '/long', '/long', '/a', '/b', '/a', '/c', '/b', '/a')).toBe(
      'MISS MISS MISS MISS HIT MISS HIT MISS',
    );
    expect((await gateway.send('/a')).headers['set-cookie']).toEqual(['ab=1']);
  });

  it.each([
    [() => ({}), 20],
    [() => ({ 'cache-control': 'max-age=60', age: '10' }), 50],
    [() => ({ expires: new Date(Date.now() + 40_000).toUTCString() }), 40],
    [() => ({ 'x-accel-expires': '7', 'cache-control': 'max-age=60' }), 7],
  ])('on disk, takes the lifetime from the reply or from plugin_attr (%#)', async (headers, seconds) => {
    const pass = stopClock();
    const gateway = await startRoute(
      { 'proxy-cache': DISK },
      {},
      { pluginAttributes: { 'proxy-cache': { cache_ttl: '20s' } } },
    );
    gateway.backend.answer = { headers: headers() };
    await gateway.send();
    pass(seconds - 1);
    expect(await states(gateway, '/')).toBe('HIT');
    pass(1);
    expect(await states(gateway, '/')).toBe('EXPIRED');
  });

  it.each([
    [MEMORY, [200, 200], 'MISS MISS'],
    [DISK, [200, 503], 'MISS HIT'],
  ])('with %j, meets limits and an unreachable backend as APISIX does', async (strategy, limited, failures) => {
    stopClock();
    const gateway = await startRoute({ 'proxy-cache': strategy, 'limit-count': { count: 1, time_window: 600 } });
    expect(await statuses(gateway, '/', '/')).toEqual(limited);
    gateway.apply(site(upstreamOf(DEAD_PORT), { 'proxy-cache': strategy }));
    expect(await states(gateway, '/down', '/down')).toBe(failures);
    expect(await statuses(gateway, '/down')).toEqual([502]);
  });

  it.each([
    [{ cache_zone: 'other' }, 'error cache_zone: cache_zone other not found'],
    [{ cache_strategy: 'memory' }, 'error cache_zone: invalid or empty cache_zone for cache_strategy: memory'],
    [{ cache_key: ['$request_method'] }, 'error cache_key: cache_key variable $request_method unsupported'],
    [{ cache_ttl: 5 }, 'warning cache_ttl: has no effect with the strategy disk'],
  ])('reports %j', (config, problem) => {
    expect(problemsOf('proxy-cache', config)).toEqual([problem]);
  });
});
