// A writer over the real reconciler and a stand-in for the API server, which can fail, lag and prune.
import { expect, onTestFinished } from 'vitest';
import { StatusWriter } from '../../../src/controller/status/writer.ts';
import { MetricRegistry } from '../../../src/engine/state/metric-registry.ts';
import { KubeError } from '../../../src/kube/errors.ts';
import { keyOf, resourceKey } from '../../../src/model/resource.ts';
import { recordingLog } from '../../sources/support.ts';
import { startReconciler } from '../../support/reconciler.ts';

export function startWriter(objects = [], pace = { perSecond: 100_000, burst: 1, concurrency: 1 }) {
  const world = startReconciler();
  const stored = new Map();
  const unseen = [];
  let versions = 0;

  function store(object) {
    const next = { ...object, metadata: { ...object.metadata, resourceVersion: String(++versions) } };
    stored.set(keyOf(next), next);
    if (api.isLagging) unseen.push(next);
    else world.cache.set(next);
    return next;
  }

  const client = {
    async create(_kind, event) {
      api.calls.push(`event ${event.involvedObject.name}`);
      api.fault('event');
      if (api.events.has(event.metadata.name)) throw new KubeError(409, 'AlreadyExists', 'exists');
      return api.events.set(event.metadata.name, event);
    },
    async patch({ kind }, { namespace, name }, patch) {
      if (kind === 'Event') return Object.assign(api.events.get(name), patch);
      api.calls.push(`status ${name}`);
      api.fault('status');
      const present = stored.get(resourceKey(kind, namespace, name));
      if (patch.metadata.resourceVersion !== present.metadata.resourceVersion)
        throw new KubeError(409, 'Conflict', 'old');
      const keep = (field, value) => (value === null || field === api.pruned ? undefined : value);
      return store({ ...present, status: JSON.parse(JSON.stringify(patch.status, keep)) });
    },
  };
  const metrics = new MetricRegistry(() => {});
  const log = recordingLog();
  const writer = new StatusWriter({ client, cache: world.cache, settled: async () => {}, log, metrics, pace });
  const reconcile = () => writer.record(world.reconcile().reports);
  const metric = (name) => metrics.snapshot().find((family) => family.name === name).series[0].value;

  const api = {
    writer,
    log,
    metric,
    calls: [],
    events: new Map(),
    isLagging: false,
    /** A field that the CRD has no place for. */
    pruned: undefined,
    fault(_what) {},
    apply(...changed) {
      for (const object of changed) {
        const before = stored.get(keyOf(object));
        const generation = (before?.metadata.generation ?? 0) + 1;
        store({ status: before?.status, ...object, metadata: { uid: keyOf(object), ...object.metadata, generation } });
      }
      reconcile();
    },
    remove(object) {
      stored.delete(keyOf(object));
      world.cache.delete(keyOf(object));
      reconcile();
    },
    overwrite: (object, status) => store({ ...stored.get(keyOf(object)), status }),
    catchUp() {
      api.isLagging = false;
      for (const object of unseen.splice(0)) world.cache.set(object);
      reconcile();
    },
    status: (object) => stored.get(keyOf(object)).status,
    /** Returns a function that ends the term. */
    lead() {
      const term = new AbortController();
      writer.lead({ signal: term.signal, holds: () => !term.signal.aborted });
      onTestFinished(() => term.abort());
      return () => term.abort();
    },
    /** Resolves to the calls since it last did. */
    async idle() {
      await expect.poll(() => metric('portico_status_queue_length'), { interval: 5 }).toBe(0);
      return api.calls.splice(0);
    },
  };
  api.apply(...objects);
  return api;
}
