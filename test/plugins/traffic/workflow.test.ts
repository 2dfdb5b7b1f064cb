import { describe, expect, it } from 'vitest';
import { startGateway, startRoute } from '../../support/gateway.ts';
import { problemsOf, site, startHoldingBackend, statuses, times } from './support.ts';

const counting = (count, rejected_code) => ({ count, time_window: 600, rejected_code });

describe('workflow', () => {
  it('runs the first rule that holds, with counters for each rule', async () => {
    const rules = [
      { case: ['OR', ['uri', '==', '/closed'], ['uri', '==', '/shut']], actions: [['return', { code: 403 }]] },
      { case: [['uri', '==', '/free']], actions: [['limit-count', counting(1, 429)]] },
      { actions: [['limit-count', counting(1, 429)]] },
    ];
    const gateway = await startRoute({ workflow: { rules } });
    expect(await gateway.send('/shut')).toMatchObject({ status: 403, json: { error_msg: 'rejected by workflow' } });
    expect(await statuses(gateway, '/free', '/free', '/', '/')).toEqual([200, 429, 200, 429]);
  });

  it("stands in for the route's own limit, but not for another workflow's", async () => {
    const paid = (count, code) => ({
      rules: [{ case: [['uri', '==', '/paid']], actions: [['limit-count', counting(count, code)]] }],
    });
    const gateway = await startRoute(
      { workflow: paid(2, 429), 'limit-count': counting(1, 503) },
      { global_rules: [{ id: 'g', plugins: { workflow: paid(3, 509) } }] },
    );
    expect(await statuses(gateway, ...times(4, '/paid'), '/', '/')).toEqual([200, 200, 429, 509, 200, 503]);
  });

  it('limits requests in flight, and frees their places', async () => {
    const backend = await startHoldingBackend();
    const action = ['limit-conn', { conn: 1, burst: 0, default_conn_delay: 1, key: 'remote_addr' }];
    const gateway = await startGateway(site(backend.upstream, { workflow: { rules: [{ actions: [action] }] } }));
    const held = gateway.send('/hold');
    await expect.poll(() => backend.seen.length).toBe(1);
    expect(await statuses(gateway, '/')).toEqual([503]);
    backend.release();
    await held;
    expect(await statuses(gateway, '/', '/')).toEqual([200, 200]);
  });

  it.each([
    [[['redirect', {}]], 'error rules[0].actions[0][0]'],
    [[['constructor', {}]], 'error rules[0].actions[0][0]'],
    [[['return']], 'error rules[0].actions[0][1]'],
    [[['limit-count', { ...counting(1), group: 'g' }]], 'error rules[0].actions[0][1].group'],
    [[['limit-count', counting(0)]], 'error rules[0].actions[0][1].count'],
    [times(2, ['return', { code: 403 }]), 'warning rules[0].actions'],
  ])('reports %j', (actions, problem) => {
    expect(problemsOf('workflow', { rules: [{ actions }] })).toEqual([expect.stringContaining(`${problem}:`)]);
  });
});
