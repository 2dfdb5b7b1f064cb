import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createSharedMemory, openSharedState } from '../../../src/engine/state/memory.ts';
import { rotation } from '../../../src/plugins/traffic/traffic-split/rotation.ts';
import { startBackend } from '../../support/backend.ts';
import { startRoute } from '../../support/gateway.ts';
import { problemsOf, statuses, times } from './support.ts';

describe('traffic-split', () => {
  it('gives each item exactly its weight in a cycle, whichever thread asks', () => {
    const memory = createSharedMemory({ counters: 1024, dictionaryBytes: 4096 });
    let run = 0;
    const property = fc.property(fc.array(fc.nat(30), { minLength: 2, maxLength: 20 }), (weights) => {
      const name = String(run++);
      const threads = [0, 1, 2].map((thread) => rotation(weights, openSharedState(memory, thread).counters(name)));
      const picks = weights.map(() => 0);
      for (let turn = weights.reduce((a, b) => a + b); turn > 0; turn--) picks[threads[turn % 3]()]++;
      expect(picks).toEqual(weights);
    });
    fc.assert(property);
  });

  it("shares among upstreams in place, by id and the route's own", async () => {
    const [inline, named] = [await startBackend(), await startBackend()];
    const upstream = { ...inline.upstream, pass_host: 'rewrite', upstream_host: 'canary' };
    const weighted_upstreams = [{ upstream, weight: 3 }, { upstream_id: 7, weight: 2 }, {}, { upstream_id: 'gone' }];
    const gateway = await startRoute(
      { 'traffic-split': { rules: [{ weighted_upstreams }] } },
      { upstreams: [{ id: 7, ...named.upstream }] },
    );
    expect((await statuses(gateway, ...times(14))).filter((status) => status === 503)).toHaveLength(2);
    expect([inline, named, gateway.backend].map(({ seen }) => seen.length)).toEqual([6, 4, 2]);
    expect(inline.last().headers.host).toBe('canary');
  });

  it('takes the first rule of which any match holds', async () => {
    const [one, two] = [await startBackend({ body: 'one' }), await startBackend({ body: 'two' })];
    const rules = [
      {
        match: [
          {
            vars: [
              ['arg_a', '==', '1'],
              ['arg_b', '==', '1'],
            ],
          },
          { vars: [['post_arg_c', '==', '1']] },
        ],
        weighted_upstreams: [{ upstream: one.upstream }],
      },
      { match: [{ vars: [['arg_a', '==', '1']] }], weighted_upstreams: [{ upstream: two.upstream }] },
    ];
    const gateway = await startRoute({ 'traffic-split': { rules } });
    const form = { method: 'POST', body: 'c=1', headers: { 'content-type': 'application/x-www-form-urlencoded' } };
    const replies = await Promise.all(['/?a=1&b=1', form, '/?a=1', '/'].map((request) => gateway.send(request)));
    expect(replies.map(({ body }) => body)).toEqual(['one', 'one', 'two', 'hello']);
  });

  it('names a bad condition', () => {
    const rules = [{ match: [{ vars: [['uri', '<>', 'x']] }] }];
    expect(problemsOf('traffic-split', { rules })).toEqual([
      expect.stringContaining('error rules[0].match[0].vars[0]:'),
    ]);
  });
});
