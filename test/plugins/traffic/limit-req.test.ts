import { describe, expect, it, vi } from 'vitest';
import { pause } from '../../../src/plugins/kit/pause.ts';
import { startRoute } from '../../support/gateway.ts';
import { statuses, stopClock, times } from './support.ts';

describe('limit-req', () => {
  it('lets a burst pass, then one request for each that has drained', async () => {
    const pass = stopClock();
    const gateway = await startRoute({
      'limit-req': { rate: 0.5, burst: 2, nodelay: true, key: 'arg_k', rejected_code: 429 },
    });
    expect(await statuses(gateway, ...times(5), '/?k=other')).toEqual([200, 200, 200, 429, 429, 200]);
    pass(2);
    expect(await statuses(gateway, ...times(2))).toEqual([200, 429]);
    pass(600);
    expect(await statuses(gateway, ...times(4))).toEqual([200, 200, 200, 429]);
  });

  it('makes a request of the burst wait for its turn', async () => {
    stopClock();
    const gateway = await startRoute({
      'limit-req': { rate: 5, burst: 1, key: 'remote_addr', rejected_msg: 'slow down' },
    });
    await gateway.send();
    const started = performance.now();
    expect((await gateway.send()).status).toBe(200);
    expect(performance.now() - started).toBeGreaterThan(190);
    expect(await gateway.send()).toMatchObject({ status: 503, json: { error_msg: 'slow down' } });
  });
});

describe('waits', () => {
  it('are bounded in number, and end with their requests', async () => {
    stopClock(['setTimeout', 'clearTimeout']);
    const cleanUps = [];
    const ctx = { defer: (cleanUp) => cleanUps.push(cleanUp) };
    const refusal = { status: 503 };
    const waits = times(10_000).map(() => pause(ctx, 1e12, refusal));
    expect(pause(ctx, 5, refusal)).toBe(refusal);
    for (const cleanUp of cleanUps) cleanUp();
    expect(new Set(await Promise.all(waits))).toEqual(new Set([undefined]));
    expect(vi.getTimerCount()).toBe(0);
    const next = pause(ctx, 5, refusal);
    vi.advanceTimersByTime(5);
    expect(await next).toBeUndefined();
  });
});
