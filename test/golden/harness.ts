// All that the golden cases know of Portico's internals: flags and manifests in, what serves and what is told out.
import { createHash } from 'node:crypto';
import { expect, onTestFinished } from 'vitest';
import { SILENT } from '../../src/base/logger.ts';
import { createCatalog } from '../../src/cli/catalog.ts';
import { resolveSettings } from '../../src/cli/settings/load.ts';
import { Reconciler } from '../../src/controller/reconciler.ts';
import { StatusWriter } from '../../src/controller/status/writer.ts';
import { MetricRegistry } from '../../src/engine/state/metric-registry.ts';
import { keyOf } from '../../src/model/resource.ts';
import { ResourceCache } from '../../src/sources/cache.ts';
import { parseManifests } from '../../src/sources/files/parse.ts';

const PEM = /(-----BEGIN ([A-Z ]+)-----[^-]+-----END \2-----\n?)+/g;
const digest = (pem, _block, label) => `<${label} ${createHash('sha256').update(pem).digest('hex').slice(0, 8)}>`;
const told = ({ severity, reason, scope, field, cause }) =>
  `${severity}${reason ? ` ${reason}` : ''}${scope ? ` in ${scope}` : ''}: ${field && `${field}: `}${cause}`;
const sorted = (entries) => Object.fromEntries(entries.toSorted(([a], [b]) => (a < b ? -1 : 1)));

function readFlags(text) {
  const flags = new Map([['own-namespace', ['portico']]]);
  for (const [, name, value] of (/^# flags:.*/m.exec(text)?.[0] ?? '').matchAll(/--(\S+) (\S+)/g))
    flags.set(name, [...(flags.get(name) ?? []), value]);
  return resolveSettings(flags, {});
}

/** What a leader would send to the API server, by object. */
async function writesFor(cache, reports) {
  const [statuses, events] = [new Map(), new Map()];
  const client = {
    async create(_kind, { involvedObject: { kind, namespace, name }, type, reason }) {
      const key = keyOf({ kind, metadata: { namespace, name } });
      events.set(key, [...(events.get(key) ?? []), `${type} ${reason}`]);
    },
    async patch({ kind }, metadata, { status }) {
      const key = keyOf({ kind, metadata });
      const stored = { ...cache.get(key), metadata: { ...metadata, resourceVersion: 'written' }, status };
      statuses.set(key, status);
      cache.set(stored);
      return stored;
    },
  };
  const metrics = new MetricRegistry(() => {});
  const pace = { perSecond: 100_000, burst: 100, concurrency: 1 };
  const writer = new StatusWriter({ client, cache, settled: async () => {}, log: SILENT, metrics, pace });
  const term = new AbortController();
  onTestFinished(() => term.abort());
  writer.publish([{ ip: '192.0.2.1' }]);
  writer.record(reports);
  writer.lead({ signal: term.signal, holds: () => true });
  const waiting = () => metrics.snapshot().find(({ name }) => name === 'portico_status_queue_length').series[0].value;
  await expect.poll(waiting, { interval: 2 }).toBe(0);
  return { statuses, events };
}

/** Plain data with sorted names, and with no time and no PEM text. */
export async function translateCase(common: string, text: string) {
  const settings = await readFlags(text);
  const cache = new ResourceCache();
  const options = { ...settings, fromFiles: !/^# source: cluster$/m.test(text) };
  const reconciler = new Reconciler({ cache, catalog: createCatalog(settings), options, log: SILENT });
  const fileProblems = [];
  for (const [index, step] of `${common}\n---\n${text}`.split(/^--- # then$/m).entries()) {
    const { resources, problems } = parseManifests(Buffer.from(step), 'case.yaml', { allowedEnv: settings.pluginEnv });
    fileProblems.push(...problems.map((problem) => `${problem.key ?? 'file'}: ${told(problem)}`));
    for (const resource of resources) {
      const generation = (cache.get(keyOf(resource))?.metadata.generation ?? 0) + 1;
      cache.set({ ...resource, metadata: { ...resource.metadata, generation, resourceVersion: String(index) } });
    }
    reconciler.reconcile();
  }

  const reports = reconciler.reports();
  const entities = reconciler.entities().map(({ kind, id, value, fromSecrets }) => {
    const hidden = fromSecrets && { fromSecrets: fromSecrets.map((path) => path.join('.')) };
    return [`${kind} ${id}`, { ...value, ...hidden }];
  });
  const { statuses, events } = await writesFor(cache, reports);
  const objects = reports.map(({ resource, accepted, servesLastGood, problems }) => [
    keyOf(resource),
    {
      accepted,
      servesLastGood: servesLastGood || undefined,
      problems: problems.length > 0 ? problems.map(told) : undefined,
      status: statuses.get(keyOf(resource)),
      events: events.get(keyOf(resource)),
    },
  ]);
  const result = {
    fileProblems: fileProblems.length > 0 ? fileProblems : undefined,
    objects: sorted(objects),
    entities: sorted(entities),
  };
  const json = JSON.stringify(result, (name, value) => {
    if (name === 'lastTransitionTime') return undefined;
    return typeof value === 'string' ? value.replace(PEM, digest) : value;
  });
  return JSON.parse(json);
}
