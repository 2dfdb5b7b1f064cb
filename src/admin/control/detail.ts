// What the page of one row shows beyond the row.
import { isObject } from '../../base/json.ts';
import { withoutUrlCredentials } from '../../base/url-credentials.ts';
import type { ObjectReport } from '../../controller/reconciler.ts';
import { ReplyError } from '../../sdk/reply.ts';
import { membersOf, valueAt } from '../paths.ts';
import { redact, redactEntity } from '../redact.ts';
import { ModelIndex } from './model-index.ts';
import type { Configuration, ControlParts } from './parts.ts';
import { namedBy, Sources } from './sources.ts';
import type { Detail } from './views.ts';
import { conditionsOf, waysOf } from './way.ts';

const MOST_BACKENDS = 20;

/** Only of kinds whose secrets are all in plugins. Nobody can say which fields of a rejected spec are secret. */
function specOf({ resource: { kind, spec }, problems }: ObjectReport, { catalog }: Configuration): unknown {
  if (problems.length > 0 || !isObject(spec) || !/(?:Policy|^PluginConfig|^Gateway|^ListenerSet)$/.test(kind))
    return undefined;
  const entries = membersOf(spec.plugins).map(([, entry]) => [
    valueAt(entry, ['name']),
    valueAt(entry, ['config']) ?? {},
  ]);
  const value = entries.length === 0 ? spec : { ...spec, plugins: Object.fromEntries(entries) };
  return redact({ kind: 'plugin_configs', id: '', value }, catalog);
}

export async function detailOf(parts: ControlParts, kind: string, id: string): Promise<Detail> {
  const { reconciler, catalog, workers } = parts;
  const sources = new Sources(parts);
  const report = kind === 'objects' ? sources.reports.get(id) : undefined;
  if (report) return { ...sources.troubleOf(namedBy(report)), value: specOf(report, parts), backends: [] };
  const model = new ModelIndex(reconciler.entities());
  const entity = model.find(kind, id);
  if (!entity) throw new ReplyError(404, 'it no longer exists');
  const upstreams = model.upstreamsOf(entity);
  const total = upstreams.reduce((sum, { weight }) => sum + weight, 0);
  const backends = await Promise.all(
    upstreams
      .slice(0, MOST_BACKENDS)
      .map(async (one) => ({ ...(await workers.askAny('backend', one.id)), share: total && one.weight / total })),
  );
  const shown = redactEntity(entity, catalog);
  const isRoute = entity.kind === 'routes' || entity.kind === 'stream_routes';
  return {
    ...withoutUrlCredentials({
      backends,
      ways: isRoute ? await waysOf({ ...parts, model, sources }, entity, backends) : undefined,
    }),
    ...sources.troubleOf(entity.origin, sources.fieldOf(entity)),
    conditions: shown.kind === 'routes' || shown.kind === 'stream_routes' ? conditionsOf(shown.value) : undefined,
    value: shown.value,
  };
}
