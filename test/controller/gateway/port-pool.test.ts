import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PortPool, REST_MS } from '../../../src/controller/gateway/port-pool.ts';

const tcp = (port: number) => ({ port, protocol: 'TCP' });
const named = (id: string) => ({ namespace: id.split('/')[0], name: id.split('/')[1] });

function poolOf(size: number, options = {}) {
  const clock = { now: 0 };
  const bounds = { maxPorts: 100, maxGatewaysPerNamespace: 100, maxPortsPerNamespace: 100 };
  const pool = new PortPool(
    { portRange: { first: 20_000, last: 19_999 + size }, reserved: [], ...bounds, ...options },
    () => clock.now,
  );
  const held = new Map();
  /** As a write that the watch then shows. */
  function give(id: string, ...ports: number[]) {
    const mappings = pool.assign(named(id), ports.map(tcp), held.get(id) ?? []);
    held.set(id, mappings);
    pool.observe(named(id), mappings);
    return mappings.map(({ targetPort }) => targetPort);
  }
  return { pool, clock, give };
}

test('a freed port rests before another Gateway gets it', () => {
  const { clock, give } = poolOf(1);
  expect(give('a/one', 80)).toEqual([20_000]);
  give('a/one');
  clock.now = REST_MS - 1;
  expect(() => give('b/two', 80)).toThrow('no port of --gateway-port-range 20000-20000 is free');
  clock.now = REST_MS;
  expect(give('b/two', 80)).toEqual([20_000]);
});

test('a write that is tried again gets the same port, and one that was refused gives it back', () => {
  const { pool } = poolOf(1);
  const first = pool.assign(named('a/one'), [tcp(80)], []);
  expect(pool.assign(named('a/one'), [tcp(80)], [])).toEqual(first);
  expect(() => pool.assign(named('b/two'), [tcp(80)], [])).toThrow('is free');
  pool.withdraw(named('a/one'));
  expect(pool.assign(named('b/two'), [tcp(80)], [])).toEqual(first);
});

test("a Gateway moves off a flag's port, and off one outside the range", () => {
  const { pool } = poolOf(2, { reserved: [20_000] });
  for (const targetPort of [20_000, 9090])
    expect(pool.assign(named('a/one'), [tcp(80)], [{ ...tcp(80), targetPort }])).toEqual([
      { ...tcp(80), targetPort: 20_001 },
    ]);
});

test('Gateways that arrive together cannot pass the bounds of their namespace', () => {
  const { pool } = poolOf(100, { maxGatewaysPerNamespace: 2, maxPortsPerNamespace: 3 });
  pool.assign(named('a/one'), [tcp(80), tcp(81)], []);
  expect(() => pool.assign(named('a/two'), [tcp(80), tcp(81)], [])).toThrow(
    'the namespace has reached its limit of 3 ports',
  );
  pool.assign(named('a/two'), [tcp(80)], []);
  expect(() => pool.assign(named('a/three'), [tcp(80)], [])).toThrow(
    'the namespace has reached its limit of 2 Gateways',
  );
  expect(pool.assign(named('b/one'), [tcp(80)], [])).toHaveLength(1);
});

test('no port is given out that a replica would not open', () => {
  const { give } = poolOf(100, { maxPorts: 2 });
  give('a/one', 80, 443);
  expect(() => give('b/two', 80)).toThrow('all of the 2 ports');
  give('a/one', 80);
  expect(give('b/two', 80)).toHaveLength(1);
});

test('one namespace cannot put the whole range to rest', () => {
  const { give } = poolOf(5, { maxPortsPerNamespace: 2 });
  for (const port of [1, 2, 3, 4]) give('a/one', port);
  expect(() => give('a/one', 5)).toThrow('has freed too many ports');
  expect(give('b/one', 80)).toHaveLength(1);
});

test('whatever happens, a listener keeps its port, and no port serves two within its rest', () => {
  const step = fc.record({
    id: fc.constantFrom('a/one', 'a/two', 'b/one'),
    ports: fc.subarray([80, 443, 8080]),
    wait: fc.constantFrom(0, REST_MS / 2, REST_MS),
  });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 30 }), (steps) => {
      const { clock, give } = poolOf(100);
      const users = new Map<number, { id: string; port: number; freedAt?: number }>();
      for (const { id, ports, wait } of steps) {
        clock.now += wait;
        const targets = give(id, ...ports);
        for (const [target, user] of users) {
          if (user.id !== id || user.freedAt !== undefined) continue;
          if (ports.includes(user.port)) expect(targets[ports.indexOf(user.port)]).toBe(target);
          else user.freedAt = clock.now;
        }
        for (const [at, target] of targets.entries()) {
          const user = users.get(target);
          if (user?.freedAt !== undefined) expect(clock.now - user.freedAt).toBeGreaterThanOrEqual(REST_MS);
          else if (user) expect(user).toEqual({ id, port: ports[at] });
          users.set(target, { id, port: ports[at] });
        }
      }
    }),
  );
});
