import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { createSharedMemory, openSharedState } from '../../../src/engine/state/memory.ts';
import { LocalWindows } from '../../../src/plugins/kit/limits/windows.ts';
import { DEAD_PORT } from '../../support/backend.ts';
import { startRoute } from '../../support/gateway.ts';
import { problemsOf, site, statuses, stopClock, times } from './support.ts';

const limited = (config, more?) => startRoute({ 'limit-count': config }, more);
const quota = ({ headers }, prefix = 'x') =>
  ['limit', 'remaining', 'reset'].map((part) => headers[`${prefix}-ratelimit-${part}`]);

describe('limit-count', () => {
  it('counts down for each client, refuses, and starts again with the next window', async () => {
    const pass = stopClock();
    const gateway = await limited({ count: 2, time_window: 60, rejected_code: 429, rejected_msg: 'spent' });
    expect(quota(await gateway.send())).toEqual(['2', '1', '60']);
    pass(10.5);
    expect(quota(await gateway.send())).toEqual(['2', '0', '49.5']);
    const refused = await gateway.send();
    expect([refused.status, refused.json, quota(refused)]).toEqual([429, { error_msg: 'spent' }, ['2', '0', '49.5']]);
    expect(await statuses(gateway, { from: '127.0.0.2' })).toEqual([200]);
    pass(49.5);
    expect(await statuses(gateway, ...times(3))).toEqual([200, 200, 429]);
  });

  it('weighs the window before in a sliding window', async () => {
    const pass = stopClock();
    const gateway = await limited({ count: 4, time_window: 60, window_type: 'sliding' });
    expect(await statuses(gateway, ...times(5))).toEqual([200, 200, 200, 200, 503]);
    pass(80);
    expect(await statuses(gateway, ...times(2))).toEqual([200, 200]);
    const refused = await gateway.send();
    expect(refused.status).toBe(503);
    expect(Number(quota(refused)[2])).toBeCloseTo(10, 1);
    pass(10.1);
    expect(await statuses(gateway, ...times(2))).toEqual([200, 503]);
  });

  it('never admits more than the limit in one period of a sliding window', () => {
    stopClock();
    const shared = openSharedState(createSharedMemory({ counters: 1024, dictionaryBytes: 4096 }), 0);
    let run = 0;
    const property = fc.property(
      fc.integer({ min: 1, max: 5 }),
      fc.array(fc.nat(700), { maxLength: 60 }),
      (limit, gaps) => {
        const windows = new LocalWindows(shared.counters(String(run++)), true);
        const admitted = new Map();
        for (const gap of gaps) {
          vi.setSystemTime(Date.now() + gap);
          const period = Math.floor(Date.now() / 1000);
          const { isAdmitted, resetsIn } = windows.take('k', limit, 1000, 1);
          admitted.set(period, (admitted.get(period) ?? 0) + Number(isAdmitted));
          expect(admitted.get(period)).toBeLessThanOrEqual(limit);
          expect(resetsIn >= 0 && resetsIn <= 1000).toBe(true);
          if (!admitted.get(period - 1) && admitted.get(period) < limit) expect(isAdmitted).toBe(true);
        }
      },
    );
    fc.assert(property);
  });

  it.each([
    [{ key: 'arg_team' }, ['/?team=a', '/?team=a', '/?team=b', '/', '/'], [200, 503, 200, 200, 503]],
    [{ key_type: 'var_combination', key: '$arg_a $arg_b' }, ['/?a=1', '/?b=1', '/?a=1'], [200, 200, 503]],
    [{ key_type: 'var_combination', key: '$arg_a' }, [{}, { from: '127.0.0.2' }, {}], [200, 200, 503]],
    [{ key_type: 'constant', key: 'all' }, [{}, { from: '127.0.0.2' }], [200, 503]],
    [{ key: 'request_body' }, ['a', 'b', 'a'].map((body) => ({ method: 'POST', body })), [200, 200, 503]],
  ])('counts by %j', async (key, requests, expected) => {
    expect(await statuses(await limited({ count: 1, time_window: 600, ...key }), ...requests)).toEqual(expected);
  });

  it('takes its numbers from variables, and fails on a bad one unless it may degrade', async () => {
    const config = { count: '${arg_n ?? 1}', time_window: '600', key: 'uri' };
    const bad = ['x', '0', '1.5', '-1', ''].map((n) => `/c?n=${n}`);
    const gateway = await limited(config);
    expect(await statuses(gateway, '/a', '/a', ...times(3, '/b?n=2'))).toEqual([200, 503, 200, 200, 503]);
    expect(await statuses(gateway, ...bad)).toEqual(times(5, 500));
    expect(await statuses(await limited({ ...config, allow_degradation: true }), ...bad)).toEqual(times(5, 200));
  });

  it('applies each rule whose key has a value, under its own headers', async () => {
    stopClock();
    const rules = [
      { count: 1, time_window: 60, key: '$arg_user', header_prefix: 'User' },
      { count: 3, time_window: 30, key: '$arg_team' },
    ];
    const gateway = await limited({ rules });
    const first = await gateway.send('/?user=x&team=x');
    expect([quota(first, 'x-user'), quota(first, 'x-2')]).toEqual([
      ['1', '0', '60'],
      ['3', '2', '30'],
    ]);
    expect(await statuses(gateway, '/?user=x&team=x', ...times(3, '/?team=x'), '/')).toEqual([503, 200, 200, 503, 500]);
  });

  it('names its headers as the metadata says, or sends none', async () => {
    const config = { count: 5, time_window: 600 };
    const gateway = await limited(config, { plugin_metadata: [{ id: 'limit-count', limit_header: 'Quota' }] });
    expect((await gateway.send()).headers).toMatchObject({ quota: '5', 'x-ratelimit-remaining': '4' });
    gateway.apply(site(gateway.backend.upstream, { 'limit-count': config }));
    expect(quota(await gateway.send()).slice(0, 2)).toEqual(['5', '3']);
    const hidden = await limited({ ...config, show_limit_quota_header: false });
    expect(quota(await hidden.send())).toEqual([undefined, undefined, undefined]);
  });

  it('keeps counting across other edits, starts afresh after its own, and shares within a group', async () => {
    const config = { count: 1, time_window: 600 };
    const gateway = await limited(config);
    const { upstream } = gateway.backend;
    await gateway.send();
    gateway.apply(site(upstream, { 'limit-count': config, 'request-id': {} }));
    expect(await statuses(gateway, '/')).toEqual([503]);
    gateway.apply(site(upstream, { 'limit-count': { ...config, time_window: 601 } }));
    expect(await statuses(gateway, '/', '/')).toEqual([200, 503]);
    const route = (id, group) => ({ id, uri: `/${id}`, upstream, plugins: { 'limit-count': { ...config, group } } });
    gateway.apply({ routes: [route('a', 'one'), route('b', 'one'), route('c', 'two')] });
    expect(await statuses(gateway, '/a', '/b', '/c')).toEqual([200, 503, 200]);
  });

  it('sets rate_limiting_info', async () => {
    stopClock();
    const gateway = await startRoute({
      'limit-count': { count: 2, time_window: 60 },
      'response-rewrite': { headers: { set: { info: '$rate_limiting_info' } } },
    });
    expect(JSON.parse((await gateway.send()).headers.info)).toEqual({
      rate_limiting_key: '127.0.0.1',
      rate_limiting_limit: 2,
      rate_limiting_remaining: 1,
      rate_limiting_reset: 60,
    });
  });

  it('answers 500 while Redis is down, unless it may degrade, and logs no password', async () => {
    const redis = { policy: 'redis', redis_host: '127.0.0.1', redis_port: DEAD_PORT, redis_password: 'hunter2' };
    const gateway = await limited({ count: 1, time_window: 60, ...redis });
    expect(await gateway.send()).toMatchObject({ status: 500, json: { error_msg: 'failed to limit count' } });
    expect(JSON.stringify(gateway.log.lines)).toContain('ECONNREFUSED');
    expect(JSON.stringify(gateway.log.lines)).not.toContain('hunter2');
    const lenient = await limited({ count: 1, time_window: 60, ...redis, allow_degradation: true });
    expect(await statuses(lenient, '/', '/')).toEqual([200, 200]);
  });

  const one = { count: 1, time_window: 1 };
  const rule = { ...one, key: '$uri' };
  it.each([
    [{ ...one, count: 'many' }, 'error count'],
    [{ rules: [rule, rule] }, 'error rules[1].key'],
    [{ rules: [rule], group: 'g' }, 'error group'],
    [{ rules: [{ ...rule, header_prefix: 'a b' }] }, 'error rules[0].header_prefix'],
    [{ ...one, policy: 'redis' }, 'error redis_host'],
    [{ ...one, policy: 'redis', redis_host: 'db', sync_interval: 1 }, 'error sync_interval'],
    [
      { ...one, policy: 'redis-cluster', redis_cluster_name: 'c', redis_cluster_nodes: ['a:b'] },
      'error redis_cluster_nodes[0]',
    ],
    [{ ...one, policy: 'redis-sentinel', redis_master_name: 'm' }, 'error redis_sentinels'],
    [{ ...one, redis_host: 'db' }, 'warning redis_host'],
  ])('reports %j', (config, problem) => {
    expect(problemsOf('limit-count', config)).toEqual([expect.stringContaining(`${problem}:`)]);
  });
});
