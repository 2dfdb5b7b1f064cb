// Against a stand-in for the API server, to inject faults. test/cluster/resilience.test.ts uses the real one.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { LeaderElection } from '../../src/controller/leader.ts';
import { MetricRegistry } from '../../src/engine/state/metric-registry.ts';
import { KubeError } from '../../src/kube/errors.ts';
import { recordingLog } from '../sources/support.ts';

const BRIEF = { duration: 1000, validity: 400, interval: 10 };
/** Nothing lapses within a test. */
const LASTING = { duration: 3_600_000, validity: 1_800_000, interval: 10 };

function leaseStore(spec?) {
  const store = { lease: spec && { metadata: { name: 'l', resourceVersion: '0' }, spec }, versions: 0 };
  const put = ({ metadata, spec }) => {
    if (metadata.resourceVersion !== store.lease?.metadata.resourceVersion)
      throw new KubeError(409, 'Conflict', 'lost');
    store.lease = { metadata: { ...metadata, resourceVersion: String(++store.versions) }, spec };
    return store.lease;
  };
  const members = [];
  function join(identity, times) {
    const replica = {
      identity,
      terms: [],
      reads: 0,
      isCutOff: false,
      log: recordingLog(),
      stop: () => election.stop(),
    };
    const call = (act) => async (_kind, object) => {
      await sleep(1);
      if (replica.refusal) throw replica.refusal();
      if (replica.isCutOff) throw new KubeError(0, 'Unreachable', 'cut off');
      return act(object);
    };
    const get = call(() => {
      replica.reads++;
      return store.lease ?? Promise.reject(new KubeError(404, 'NotFound', 'none'));
    });
    const election = new LeaderElection({
      client: { get, create: call(put), replace: call(put) },
      lease: { namespace: 'n', name: 'l' },
      onLead: (term) => replica.terms.push({ ...term, at: performance.now(), overlaps: members.some(leads) }),
      metrics: new MetricRegistry(() => {}),
      log: replica.log,
      identity,
      times,
    });
    onTestFinished(() => election.stop());
    members.push(replica);
    return replica;
  }
  return Object.assign(store, { join });
}

const leads = ({ terms }) => terms.at(-1)?.holds() ?? false;

async function rounds(replica, count) {
  const target = replica.reads + count;
  await expect.poll(() => replica.reads).toBeGreaterThan(target);
}

test('a throttled replica waits for as long as it is asked to', async () => {
  const replica = leaseStore().join('a', LASTING);
  const tries = [];
  replica.refusal = () => new KubeError(429, 'TooManyRequests', `busy ${tries.push(performance.now())}`, 300);
  await expect.poll(() => tries.length).toBeGreaterThan(1);
  replica.refusal = undefined;
  expect(tries[1] - tries[0]).toBeGreaterThan(250);
  await expect.poll(() => leads(replica)).toBe(true);
});

test('one of several leads, and hands over when it stops', async () => {
  const store = leaseStore();
  const replicas = ['a', 'b', 'c'].map((name) => store.join(name, LASTING));
  for (const replica of replicas) await rounds(replica, 5);
  expect(replicas.flatMap(({ terms }) => terms)).toHaveLength(1);
  const first = replicas.find(leads);
  expect(store.lease.spec).toMatchObject({
    holderIdentity: first.identity,
    renewTime: expect.stringMatching(/\.\d{6}Z$/),
  });

  await first.stop();
  expect(first.terms[0].signal.aborted).toBe(true);
  await expect.poll(() => replicas.filter(leads)).toHaveLength(1);
  expect(store.lease.spec.leaseTransitions).toBe(1);
  const holder = store.lease.spec.holderIdentity;
  await replicas.find((replica) => replica !== first && !leads(replica)).stop();
  expect(store.lease.spec.holderIdentity).toBe(holder);
});

test('a leader that cannot renew stops before another starts, and says so once', async () => {
  const store = leaseStore();
  const a = store.join('a', BRIEF);
  await expect.poll(() => leads(a)).toBe(true);
  a.isCutOff = true;
  const b = store.join('b', BRIEF);
  await expect.poll(() => [leads(a), a.terms.at(-1).signal.aborted]).toEqual([false, true]);
  await expect.poll(() => b.terms.length).toBeGreaterThan(0);
  expect(b.terms[0].overlaps).toBe(false);
  expect(a.log.lines.filter((line) => line.includes('cannot use the Lease'))).toHaveLength(1);
});

test('a term has lapsed after a pause of the process, before any timer fires', async () => {
  const a = leaseStore().join('a', BRIEF);
  await expect.poll(() => leads(a)).toBe(true);
  const term = a.terms.at(-1);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, BRIEF.validity + 10);
  expect(term.holds()).toBe(false);
  await expect.poll(() => leads(a)).toBe(true);
  expect(term.holds()).toBe(false);
});

test.each(['1990', '2990'])("a holder's clock in the year %s changes nothing", async (year) => {
  const claim = { holderIdentity: 'other', renewTime: `${year}-01-01T00:00:00.000000Z`, leaseDurationSeconds: 1 };
  const startedAt = performance.now();
  const a = leaseStore(claim).join('a', LASTING);
  await expect.poll(() => leads(a)).toBe(true);
  expect(a.terms[0].at - startedAt).toBeGreaterThanOrEqual(1000);
});

test('a deleted Lease is made again by its holder alone', async () => {
  const store = leaseStore();
  const a = store.join('a', LASTING);
  await expect.poll(() => leads(a)).toBe(true);
  const b = store.join('b', LASTING);
  await rounds(b, 2);
  a.isCutOff = true;
  store.lease = undefined;
  await rounds(b, 3);
  expect(b.terms).toEqual([]);
  a.isCutOff = false;
  await expect.poll(() => store.lease?.spec.holderIdentity).toBe('a');
});
