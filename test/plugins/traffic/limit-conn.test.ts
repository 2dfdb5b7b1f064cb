import { describe, expect, it, vi } from 'vitest';
import { createSharedMemory, openSharedState } from '../../../src/engine/state/memory.ts';
import { localSlots } from '../../../src/plugins/traffic/limit-conn/slots.ts';
import { DEAD_PORT, upstreamOf } from '../../support/backend.ts';
import { open } from '../../support/client.ts';
import { startGateway } from '../../support/gateway.ts';
import { site, startHoldingBackend, statuses, stopClock, times } from './support.ts';

const single = { conn: 1, burst: 0, default_conn_delay: 0.1, key: 'remote_addr' };

async function limited(config) {
  const backend = await startHoldingBackend();
  const gateway = await startGateway(site(backend.upstream, { 'limit-conn': config }));
  const hold = async (path = '/hold') => {
    const before = backend.seen.length;
    const held = open(gateway.port, { path });
    held.request.end();
    await expect.poll(() => backend.seen.length).toBe(before + 1);
    return held;
  };
  return { ...gateway, backend, hold };
}

describe('limit-conn', () => {
  it('refuses past the limit, and frees a place when the reply ends or the client leaves', async () => {
    const gateway = await limited({ ...single, conn: 2, rejected_code: 429, rejected_msg: 'busy' });
    const [first, second] = [await gateway.hold(), await gateway.hold()];
    expect(await gateway.send()).toMatchObject({ status: 429, json: { error_msg: 'busy' } });
    expect(await statuses(gateway, { from: '127.0.0.2' })).toEqual([200]);
    first.request.destroy();
    await expect.poll(() => statuses(gateway, '/')).toEqual([200]);
    gateway.backend.release();
    expect((await second.response).statusCode).toBe(200);
  });

  it('frees a place when the backend fails', async () => {
    const gateway = await startGateway(site(upstreamOf(DEAD_PORT), { 'limit-conn': single }));
    expect(await statuses(gateway, ...times(3))).toEqual([502, 502, 502]);
  });

  it.each([
    [false, 246],
    [true, 123],
  ])('delays the burst (only_use_default_delay: %s)', async (only_use_default_delay, third) => {
    const gateway = await limited({ ...single, burst: 2, default_conn_delay: 0.123, only_use_default_delay });
    const timers = vi.spyOn(globalThis, 'setTimeout');
    for (const _ of times(3)) await gateway.hold();
    const delays = timers.mock.calls.map(([, ms]) => ms).filter((ms) => ms === 123 || ms === 246);
    timers.mockRestore();
    expect(delays).toEqual([123, third]);
    expect(await statuses(gateway, '/')).toEqual([503]);
  });

  it('applies rules with variables, and fails if none applies', async () => {
    const rules = [
      { conn: '${arg_n ?? 1}', burst: 0, key: '$arg_user' },
      { conn: 2, burst: '0', key: '$arg_team' },
    ];
    const gateway = await limited({ rules, default_conn_delay: 0.1 });
    await gateway.hold('/hold?user=a&team=t');
    expect(await statuses(gateway, '/?user=a', '/?user=a&n=2', '/?user=b&team=t', '/')).toEqual([503, 200, 200, 500]);
    await gateway.hold('/hold?team=t');
    expect(await statuses(gateway, '/?user=b&team=t', '/?user=b')).toEqual([503, 200]);
  });

  it('keeps the place of a long request, and lets that of a dead thread lapse', () => {
    stopClock(['Date', 'setInterval', 'clearInterval']);
    const memory = createSharedMemory({ counters: 16, dictionaryBytes: 4096 });
    const [dying, living] = [0, 1].map((thread) =>
      localSlots(openSharedState(memory, thread).counters('c'), expect.fail),
    );
    const cleanUps = [];
    const ctx = { defer: (cleanUp) => cleanUps.push(cleanUp) };
    expect(dying.enter({ defer() {} }, 'k', 2)).toBe(1);
    vi.clearAllTimers();
    expect(living.enter(ctx, 'k', 2)).toBe(2);
    vi.advanceTimersByTime(29_000);
    expect(living.enter(ctx, 'k', 2)).toBe(0);
    vi.advanceTimersByTime(31_000);
    expect(living.enter(ctx, 'k', 2)).toBe(2);
    vi.advanceTimersByTime(3_605_000);
    expect(living.enter(ctx, 'k', 2)).toBe(0);
    for (const cleanUp of cleanUps) cleanUp();
    expect(vi.getTimerCount()).toBe(0);
    expect(living.enter(ctx, 'k', 2)).toBe(1);
  });
});
