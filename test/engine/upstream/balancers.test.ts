import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { hashText } from '../../../src/engine/upstream/balancers/chash.ts';
import { createBalancer } from '../../../src/engine/upstream/balancers/priorities.ts';
import { Node } from '../../../src/engine/upstream/node.ts';
import { definePlugin } from '../../../src/sdk/index.ts';
import { startBackend, upstreamOf } from '../../support/backend.ts';
import { startEngine } from '../../support/engine.ts';
import { routed, startRegistry } from './support.ts';

const weights = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 2, maxLength: 8 });
const nodesOf = (given: number[], priorities: number[] = []) =>
  given.map((weight, at) => new Node({ host: `10.0.0.${at}`, weight, priority: priorities[at] }, 'http', new Map()));
const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);
const hashes = Array.from({ length: 2000 }, (_, at) => hashText(`user-${at}`));
const owners = (nodes: Node[], isUsable?) => {
  const balancer = createBalancer('chash', nodes);
  return hashes.map((hash) => balancer.pick(isUsable, hash));
};
const count = (picks, node) => picks.filter((one) => one === node).length;
const few = { numRuns: 30 };

test('every balancer picks a usable node that has a weight, from the highest priority that has one', () => {
  const node = fc.record({ weight: fc.nat(3), priority: fc.integer({ min: -1, max: 1 }), usable: fc.boolean() });
  const type = fc.constantFrom('roundrobin', 'chash', 'least_conn', 'ewma');
  fc.assert(
    fc.property(type, fc.array(node, { maxLength: 8 }), fc.integer(), (kind, given, hash) => {
      const nodes = nodesOf(
        given.map(({ weight }) => weight),
        given.map(({ priority }) => priority),
      );
      const fit = nodes.filter((one, at) => one.weight > 0 && given[at].usable);
      const best = fit.filter(({ priority }) => priority === Math.max(...fit.map((one) => one.priority)));
      const picked = createBalancer(kind, nodes).pick((one) => given[nodes.indexOf(one)].usable, hash);
      expect(best.length > 0 ? best : [undefined]).toContain(picked);
    }),
  );
});

test.each(['roundrobin', 'least_conn'])('%s gives each node exactly its weight in one round', (type) => {
  fc.assert(
    fc.property(weights, (given) => {
      const nodes = nodesOf(given);
      const balancer = createBalancer(type, nodes);
      for (let pick = sum(given); pick > 0; pick--) balancer.pick(undefined, 0).load.active++;
      expect(nodes.map(({ load }) => load.active)).toEqual(given);
    }),
  );
});

describe('chash', () => {
  test('shares keys by weight', () => {
    fc.assert(
      fc.property(weights, (given) => {
        const nodes = nodesOf(given);
        const picks = owners(nodes);
        for (const node of nodes)
          expect(Math.abs(count(picks, node) / hashes.length - node.weight / sum(given))).toBeLessThan(0.05);
      }),
      few,
    );
  });

  test('ignores the order of the nodes, and moves keys only to a node that joins', () => {
    fc.assert(
      fc.property(weights, (given) => {
        const [joiner, ...others] = nodesOf(given);
        const before = owners(others);
        const after = owners([joiner, ...others]);
        const reversed = owners([...others.toReversed(), joiner]);
        const skipped = owners([joiner, ...others], (node) => node !== joiner);
        expect(after.every((owner, at) => owner === joiner || owner === before[at])).toBe(true);
        expect(after.every((owner, at) => owner === reversed[at])).toBe(true);
        expect(before.every((owner, at) => owner === skipped[at])).toBe(true);
      }),
      few,
    );
  });

  const login = definePlugin({
    name: 'login',
    version: 1,
    priority: 1,
    schema: { type: 'object' },
    create: () => ({
      rewrite(ctx) {
        const username = ctx.request.arg('as');
        if (username) ctx.authenticate({ consumer: { username }, credentialId: undefined });
      },
    }),
  });

  test.each([
    ['vars', 'arg_user', (key) => ({ path: `/?user=${key}` })],
    ['header', 'X-User', (key) => ({ headers: { 'x-user': key } })],
    ['cookie', 'User', (key) => ({ headers: { cookie: `a=1; User=${key}` } })],
    ['consumer', undefined, (key) => ({ path: `/?as=${key}` })],
    ['vars_combinations', '$arg_a$arg_b', (key) => ({ path: `/?a=${key.slice(0, 1)}&b=${key.slice(1)}` })],
  ])('hashes on %s, and on the client address when that is empty', async (hash_on, key, carrying) => {
    const backends = await Promise.all([0, 1, 2].map((at) => startBackend({ body: String(at) })));
    const upstream = { ...upstreamOf(...backends.map(({ port }) => port)), type: 'chash', hash_on, key };
    const { send } = await startEngine(routed(upstream, { plugins: { login: {} } }), { plugins: [login] });
    const nodes = upstream.nodes.map((node) => new Node(node, 'http', new Map()));
    const expected = (text) => String(nodes.indexOf(createBalancer('chash', nodes).pick(undefined, hashText(text))));
    for (let at = 1; at <= 8; at++) {
      expect((await send(carrying(`k${at}`))).body).toBe(expected(`k${at}`));
      expect((await send({ ...carrying(''), from: `127.0.0.${at}` })).body).toBe(expected(`127.0.0.${at}`));
    }
  });
});

describe('an upstream', () => {
  const start = (config) => {
    const { registry } = startRegistry();
    registry.set('u', config);
    return registry.get('u');
  };

  test('remembers requests under way across a change', () => {
    const live = start({ ...upstreamOf(1, 2), type: 'least_conn' });
    const [first, second] = [live.pick({}), live.pick({})];
    live.update({ ...upstreamOf(2, 1), type: 'least_conn', retries: 3 });
    live.report(second, 200, 1);
    expect([live.pick({}).port, first.load.active]).toEqual([second.port, 1]);
  });

  test('does not favour its first node when it changes often', () => {
    const live = start(upstreamOf(1, 2, 3));
    const ports = [1, 2, 3].map(() => {
      live.update(upstreamOf(1, 2, 3));
      return live.pick({}).port;
    });
    expect(ports).toEqual([1, 2, 3]);
  });

  test.each([
    ['slow', 200, 500],
    ['quick to fail', { kind: 'connect', reused: false, cause: '' }, 0],
  ])('with ewma shuns a node that is %s, also after a change', (_what, outcome, milliseconds) => {
    const live = start({ ...upstreamOf(1, 2), type: 'ewma' });
    const ports = Array.from({ length: 50 }, () => {
      live.update({ ...upstreamOf(1, 2), type: 'ewma' });
      const node = live.pick({});
      if (node.port === 1) live.report(node, outcome, milliseconds);
      else live.report(node, 200, 5);
      return node.port;
    });
    expect(count(ports, 1)).toBe(1);
  });

  test('leaves out a node whose port cannot exist', () => {
    const live = start({ nodes: { '127.0.0.1:0': 1, '127.0.0.1:70000': 1, '[::1]:81': 1 } });
    expect(live.nodes()).toMatchObject([{ ip: '::1', port: 81 }]);
  });

  test('builds each endpoint once', () => {
    const live = start({ ...upstreamOf(1), scheme: 'https' });
    const node = live.pick({});
    const endpoint = live.endpointFor(node, 'a.test:8443');
    expect(live.endpointFor(node, 'b.test').key).not.toBe(endpoint.key);
    expect(live.endpointFor(node, 'a.test:8443')).toBe(endpoint);
    expect(live.endpointFor(node, 'a.test', 'http')).toBe(live.endpointFor(node, 'b.test', 'http'));
  });
});
