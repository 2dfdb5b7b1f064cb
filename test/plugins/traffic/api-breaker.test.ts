import { describe, expect, it } from 'vitest';
import { DEAD_PORT, upstreamOf } from '../../support/backend.ts';
import { startGateway, startRoute } from '../../support/gateway.ts';
import { problemsOf, site, statuses, stopClock, times } from './support.ts';

describe('api-breaker', () => {
  it('opens for twice as long each time up to its bound, and forgets after enough successes', async () => {
    const pass = stopClock();
    const config = {
      break_response_code: 599,
      max_breaker_sec: 5,
      unhealthy: { failures: 2 },
      healthy: { successes: 2 },
    };
    const gateway = await startRoute({ 'api-breaker': config });
    const opensFor = async (seconds) => {
      gateway.backend.answer = { status: 500 };
      expect(await statuses(gateway, ...times(3))).toEqual([500, 500, 599]);
      pass(seconds - 0.1);
      expect(await statuses(gateway, '/')).toEqual([599]);
      pass(0.1);
      gateway.backend.answer = {};
      expect(await statuses(gateway, '/')).toEqual([200]);
    };
    for (const seconds of [2, 4, 5]) await opensFor(seconds);
    await gateway.send();
    await opensFor(2);
  });

  it('counts an unreachable backend by path, answers as configured, and survives an edit', async () => {
    stopClock();
    const config = {
      break_response_code: 503,
      break_response_body: 'resting',
      break_response_headers: [{ key: 'X-Client', value: 'at $remote_addr' }],
      unhealthy: { http_statuses: [502], failures: 1 },
    };
    const gateway = await startGateway(site(upstreamOf(DEAD_PORT), { 'api-breaker': config }));
    expect(await statuses(gateway, '/a', '/a', '/b')).toEqual([502, 503, 502]);
    gateway.apply(site(upstreamOf(DEAD_PORT), { 'api-breaker': { ...config, max_breaker_sec: 9 } }));
    expect(await gateway.send('/a')).toMatchObject({
      status: 503,
      body: 'resting',
      headers: { 'x-client': 'at 127.0.0.1' },
    });
  });

  it('reports headers that are invalid or would not be sent', () => {
    const config = { break_response_code: 503, break_response_headers: [{ key: 'a b', value: 'c' }] };
    expect(problemsOf('api-breaker', config)).toEqual([
      'error break_response_headers[0].key: is not a valid header name',
      'warning break_response_headers: has no effect without break_response_body',
    ]);
  });
});

it('sends the last of several types, and every other repeated header', async () => {
  stopClock();
  const break_response_headers = ['Content-Type', 'X-A'].flatMap((key) =>
    ['a/a', 'b/b'].map((value) => ({ key, value })),
  );
  const config = {
    break_response_code: 599,
    break_response_body: 'x',
    break_response_headers,
    unhealthy: { failures: 1 },
  };
  const { send, backend } = await startRoute({ 'api-breaker': config });
  backend.answer = { status: 500 };
  await send('/');
  expect((await send('/')).headers).toMatchObject({ 'content-type': 'b/b', 'x-a': 'a/a, b/b' });
});
