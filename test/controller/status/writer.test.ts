import { expect, test } from 'vitest';
import { addressesOf } from '../../../src/controller/status/addresses.ts';
import { KubeError } from '../../../src/kube/errors.ts';
import { apisixRoute, ingress, ingressRule, service } from '../../support/objects.ts';
import { startWriter } from './support.ts';

const web = service('web');
const good = (name, rest = {}) => apisixRoute(name, rest, { hosts: [`${name}.test`] });
const bad = (name) => good(name, { plugins: [{ name: 'limit-count', config: { count: 0 } }] });
const site = (ingressClassName = 'apisix') => ingress('site', { ingressClassName, rules: [ingressRule('site.test')] });
const LONG_AGO = '2020-01-01T00:00:00Z';

test('only a leader writes, once for many edits, and not again in a later term', async () => {
  const api = startWriter([web, good('r')]);
  for (const priority of [1, 2, 3]) api.apply(good('r', { priority }));
  expect(await api.idle()).toEqual([]);
  const resign = api.lead();
  expect(await api.idle()).toEqual(['status r']);
  expect(api.status(good('r')).conditions).toMatchObject([
    { type: 'Accepted', status: 'True', observedGeneration: 4 },
    { type: 'ResolvedRefs', status: 'True', observedGeneration: 4 },
  ]);
  resign();
  api.apply(good('other'));
  expect(await api.idle()).toEqual([]);
  api.lead();
  expect(await api.idle()).toEqual(['status other']);
});

test('lastTransitionTime moves only with the status of its condition', async () => {
  const conditions = ['Accepted', 'ResolvedRefs'].map((type) => ({
    type,
    status: 'True',
    lastTransitionTime: LONG_AGO,
  }));
  const api = startWriter([web, { ...good('r'), status: { conditions } }]);
  const unmoved = () => api.status(good('r')).conditions.map((one) => one.lastTransitionTime === LONG_AGO);
  api.lead();
  api.apply(good('r', { priority: 1 }));
  expect(await api.idle()).toEqual(['status r']);
  expect(unmoved()).toEqual([true, true]);
  api.remove(web);
  await api.idle();
  expect(unmoved()).toEqual([true, false]);
});

test.each(['observedGeneration', 'lastTransitionTime'])('a CRD that drops %s causes no more writes', async (field) => {
  const api = startWriter([web, good('r')]);
  api.pruned = field;
  const resign = api.lead();
  expect(await api.idle()).toEqual(['status r']);
  expect(api.status(good('r')).conditions[0]).not.toHaveProperty(field);
  resign();
  api.lead();
  expect(await api.idle()).toEqual([]);
});

test('rejections, edits and new objects pass a backlog of first writes', async () => {
  const api = startWriter([web, bad('rejected'), ...Array.from({ length: 300 }, (_, n) => good(`r${n}`))]);
  api.fault = () => {
    if (api.calls.length === 20) api.apply(good('r150', { priority: 1 }), good('created'));
  };
  api.lead();
  const calls = await api.idle();
  expect(calls.slice(0, 2)).toEqual(['event rejected', 'status rejected']);
  expect(calls.slice(20, 22).sort()).toEqual(['status created', 'status r150']);
  expect(calls).toHaveLength(303);
});

test('writes keep to the rate', async () => {
  const routes = Array.from({ length: 25 }, (_, n) => good(`r${n}`));
  const api = startWriter([web, ...routes], { perSecond: 100, burst: 5, concurrency: 4 });
  const startedAt = performance.now();
  api.lead();
  expect(await api.idle()).toHaveLength(25);
  expect(performance.now() - startedAt).toBeGreaterThan(190);
});

test('a failed write is tried again ever later, and logged once', async () => {
  const api = startWriter([web, good('r')]);
  const times = [];
  api.fault = () => {
    if (times.push(performance.now()) <= 3) throw new KubeError(500, '', 'broken');
  };
  api.lead();
  expect(await api.idle()).toHaveLength(4);
  for (const [n, least] of [100, 200, 400].entries()) expect(times[n + 1] - times[n]).toBeGreaterThanOrEqual(least);
  expect(api.log.lines).toEqual([expect.stringMatching(/cannot write a status.*ApisixRoute default\/r.*broken/)]);
});

test("a conflict is tried again, and keeps the other writer's condition", async () => {
  const api = startWriter([web, good('r')]);
  api.isLagging = true;
  api.overwrite(good('r'), { conditions: [{ type: 'Audited' }] });
  api.lead();
  await expect.poll(() => api.calls.length).toBeGreaterThan(0);
  api.catchUp();
  await api.idle();
  expect(api.status(good('r')).conditions.map(({ type }) => type)).toEqual(['Accepted', 'ResolvedRefs', 'Audited']);
});

test('an overwritten status is put right at once, and then ever more slowly', async () => {
  const api = startWriter([web, good('r')]);
  api.lead();
  await api.idle();
  api.overwrite(good('r'), {});
  expect(await api.idle()).toEqual(['status r']);
  const overwrittenAt = performance.now();
  api.overwrite(good('r'), {});
  expect(await api.idle()).toEqual(['status r']);
  expect(performance.now() - overwrittenAt).toBeGreaterThanOrEqual(1000);
  expect(api.log.lines).toEqual([expect.stringContaining('keeps being overwritten')]);
});

test('an Event is repeated only when its problem comes back', async () => {
  const api = startWriter([good('r'), site()]);
  const counts = () => [...api.events.values()].map(({ reason, count }) => `${reason} ${count}`);
  const resign = api.lead();
  await api.idle();
  api.apply(good('r', { priority: 1 }));
  expect(await api.idle()).toEqual(['status r']);
  resign();
  api.lead();
  expect(await api.idle()).toEqual(['event site']);
  expect(counts()).toEqual(['UnresolvedRefs 1', 'UnresolvedRefs 1']);
  api.apply(web);
  api.remove(web);
  await api.idle();
  expect(counts()).toEqual(['UnresolvedRefs 2', 'UnresolvedRefs 2']);
});

test('a refused Event does not hold up the status, and is not tried again', async () => {
  const api = startWriter([web, bad('r')]);
  api.fault = (what) => {
    if (what === 'event') throw new KubeError(403, 'Forbidden', 'no');
  };
  api.lead();
  expect(await api.idle()).toEqual(['event r', 'status r']);
  expect(api.status(bad('r')).conditions).toMatchObject([{ status: 'False' }, { status: 'Unknown' }]);
});

test('addresses are taken back by a later leader, but only if they are ours', async () => {
  const addresses = addressesOf(['192.0.2.1']);
  for (const [present, expected] of [
    [addresses, undefined],
    [[{ ip: '192.0.2.2' }], [{ ip: '192.0.2.2' }]],
  ]) {
    const api = startWriter([web, { ...site(), status: { loadBalancer: { ingress: present } } }]);
    api.writer.publish(addresses);
    api.apply(site('other'));
    api.lead();
    await api.idle();
    expect(api.status(site()).loadBalancer.ingress).toEqual(expected);
  }
});

test('a Service with no address yet leaves other addresses alone, and one that loses its own withdraws them', async () => {
  const api = startWriter([web, { ...site(), status: { loadBalancer: { ingress: [{ ip: '192.0.2.2' }] } } }]);
  api.lead();
  api.writer.publish([]);
  expect(await api.idle()).toEqual([]);
  api.writer.publish(addressesOf(['b.test', '192.0.2.1', 'b.test']));
  await api.idle();
  expect(api.status(site()).loadBalancer.ingress).toEqual([{ ip: '192.0.2.1' }, { hostname: 'b.test' }]);
  api.writer.publish([]);
  await api.idle();
  expect(api.status(site())).toEqual({ loadBalancer: {} });
});

test('a state that changes while the watch lags is written once it has caught up', async () => {
  const api = startWriter([web, good('r')]);
  api.isLagging = true;
  api.lead();
  expect(await api.idle()).toEqual(['status r']);
  api.remove(web);
  expect(await api.idle()).toEqual([]);
  api.catchUp();
  expect(await api.idle()).toEqual(['event r', 'status r']);
  expect(api.status(good('r')).conditions[1].status).toBe('False');
  expect(api.metric('portico_status_overwritten_total')).toBe(0);
});

test('after a 429, the writes of other objects wait too', async () => {
  const api = startWriter([service('web'), apisixRoute('a'), apisixRoute('b', {}, { paths: ['/b'] })]);
  const tries = [];
  api.fault = () => {
    if (tries.push(performance.now()) === 1) throw new KubeError(429, 'TooManyRequests', 'busy', 300);
  };
  api.lead();
  expect(await api.idle()).toEqual(['status b', 'status a', 'status b']);
  expect(tries[1] - tries[0]).toBeGreaterThan(250);
});
