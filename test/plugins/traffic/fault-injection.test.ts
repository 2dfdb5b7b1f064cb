import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { startRoute } from '../../support/gateway.ts';
import { problemsOf, statuses } from './support.ts';

const faulty = (config) => startRoute({ 'fault-injection': config });

describe('fault-injection', () => {
  it('delays and then aborts, with variables that stay text', async () => {
    const abort = { http_status: 507, body: 'for $remote_addr', headers: { 'X-Why': '$arg_why', 'X-Count': 3 } };
    const gateway = await faulty({ abort, delay: { duration: 0.1 } });
    const started = performance.now();
    const reply = await gateway.send('/?why=a%0D%0AInjected:1');
    expect(performance.now() - started).toBeGreaterThan(90);
    expect(reply).toMatchObject({
      status: 507,
      body: 'for 127.0.0.1',
      headers: { 'x-count': '3', 'x-why': 'a%0D%0AInjected:1' },
    });
    expect(gateway.backend.seen).toEqual([]);
  });

  it('hits only requests for which one list of conditions holds', async () => {
    const vars = [
      [
        ['arg_a', '==', '1'],
        ['arg_b', '==', '1'],
      ],
      [['arg_c', '==', '1']],
    ];
    const gateway = await faulty({
      abort: { http_status: 500, vars },
      delay: { duration: 3600, vars: [[['arg_d', '==', '1']]] },
    });
    expect(await statuses(gateway, '/?a=1', '/?a=1&b=1', '/?c=1', '/')).toEqual([200, 500, 500, 200]);
  });

  it.each([
    [0, 0, 200],
    [30, 0.29, 500],
    [30, 0.31, 200],
    [100, 0.999, 500],
  ])('at %d percent, answers a draw of %d with %d', async (percentage, draw, status) => {
    const gateway = await faulty({ abort: { http_status: 500, percentage } });
    const random = vi.spyOn(Math, 'random').mockReturnValue(draw);
    onTestFinished(() => random.mockRestore());
    expect(await statuses(gateway, '/')).toEqual([status]);
  });

  it('needs a fault, and valid header names', () => {
    expect(problemsOf('fault-injection', {})).toEqual([expect.stringContaining('abort is required')]);
    expect(problemsOf('fault-injection', { abort: { http_status: 500, headers: { 'a b': 1 } } })).toEqual([
      'error abort.headers.a b: is not a valid header name',
    ]);
  });
});
