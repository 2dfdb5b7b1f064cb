// Keeps a tenant's plugins from reaching the gateway's own addresses, or what other namespaces hold.
import { isObject, type JsonObject } from '../../model/json.ts';
import { type Fault, joinField } from '../../model/problem.ts';
import type { Checks } from '../environment.ts';
import { mapObjects } from '../plugins/walk.ts';
import { member } from '../values.ts';
import { AIMS_AT_LOCAL, localFields } from './addresses.ts';

const SHARED_BY_ID = 'under strict tenancy, must not name an object outside this namespace';

interface Use {
  name: string;
  config: unknown;
  field: string;
}

/** Plugins that a configuration holds, as `{ name: config }` or as `[name, config]`. */
function nestedUses(checks: Checks, value: unknown, field: string): Use[] {
  const use = (name: unknown, config: unknown, at: string): Use[] =>
    typeof name === 'string' && isObject(config) && checks.pluginFacts(name)
      ? [{ name, config: checks.plugin(name, config, 'route').config ?? config, field: at }]
      : [];
  if (Array.isArray(value)) {
    const below = value.flatMap((item, index) => nestedUses(checks, item, `${field}[${index}]`));
    return [...use(value[0], value[1], `${field}[1]`), ...below];
  }
  return Object.entries(isObject(value) ? value : {}).flatMap(([name, held]) => {
    const at = joinField(field, name);
    return [...use(name, held, at), ...nestedUses(checks, held, at)];
  });
}

function inlineUpstreamFaults(upstream: JsonObject, field: string, tenant: string): Fault[] {
  const local = localFields(upstream.nodes, [], joinField(field, 'nodes'));
  const serviceField = joinField(field, 'service_name');
  const faults: Fault[] = [];
  if (upstream.discovery_type !== 'kubernetes') local.push(...localFields(upstream.service_name, [], serviceField));
  else if (!String(upstream.service_name).startsWith(`${tenant}/`))
    faults.push({ field: serviceField, cause: SHARED_BY_ID });
  if (member(upstream.tls, 'client_cert_id') !== undefined) {
    faults.push({ field: joinField(field, 'tls.client_cert_id'), cause: SHARED_BY_ID });
  }
  return [...faults, ...local.map((at) => ({ field: at, cause: AIMS_AT_LOCAL }))];
}

/** `config` has its defaults filled in, since a default may be a local address. */
export function trespasses(checks: Checks, name: string, config: unknown, tenant: string): Fault[] {
  const faults = new Map<string, string>();
  for (const use of [{ name, config, field: '' }, ...nestedUses(checks, config, '')]) {
    for (const path of checks.pluginFacts(use.name)?.addressFields ?? []) {
      for (const field of localFields(use.config, path.split('.'), use.field)) faults.set(field, AIMS_AT_LOCAL);
    }
  }
  mapObjects(config, '', (object, field) => {
    // Only standalone upstreams have ids that a plugin can name, and those are the operator's.
    if (object.upstream_id !== undefined) faults.set(joinField(field, 'upstream_id'), SHARED_BY_ID);
    if (object.proto_id !== undefined && !String(object.proto_id).startsWith(`${tenant}/`)) {
      faults.set(joinField(field, 'proto_id'), SHARED_BY_ID);
    }
    if (isObject(object.upstream)) {
      const inline = inlineUpstreamFaults(object.upstream, joinField(field, 'upstream'), tenant);
      for (const fault of inline) faults.set(fault.field, fault.cause);
    }
    return object;
  });
  return [...faults].map(([field, cause]) => ({ field, cause }));
}

/** Gives a tenant's shared counters names that no other tenant can write. */
export function confineGroups(name: string, config: unknown, tenant: string): unknown {
  const holdsLimits = name === 'workflow';
  if (!holdsLimits && !name.includes('limit')) return config;
  return mapObjects(config, '', (object, field) =>
    typeof object.group === 'string' && (holdsLimits || field === '')
      ? { ...object, group: `${tenant}/${object.group}` }
      : object,
  );
}
