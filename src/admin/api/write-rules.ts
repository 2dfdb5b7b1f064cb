// What APISIX refuses in a write, but Portico has stored before. Files and stored objects that have it keep serving.
import { isIPv6 } from 'node:net';
import { describeFault, type Fault, under } from '../../base/problem.ts';
import { builtIn, DEFAULTS } from '../../sdk/variables/built-in.ts';
import { itemsOf } from '../../translate/core/values.ts';
import { valueAt } from '../paths.ts';
import type { StoredObject } from '../store/record.ts';
import type { AdminParts } from './parts.ts';
import { Refusal } from './reply.ts';

/** Those that requests and streams get from the gateway or from built-in plugins as they run. */
const ASSIGNED_VARIABLES = ['mqtt_client_id', 'sni', 'ssl_preread_server_name'];
/** A `$` that starts no capture and no variable, once each `$$` is gone. */
const STRAY_DOLLAR = /\$(?![\w{])/;

function isVariable({ catalog }: AdminParts, name: string): boolean {
  if (ASSIGNED_VARIABLES.includes(name) || DEFAULTS.has(name) || name.startsWith('post_arg.')) return true;
  return (
    builtIn(name) !== undefined || [...catalog.values()].some(({ variables = {} }) => Object.hasOwn(variables, name))
  );
}

function* hashKeyFaults(parts: AdminParts, upstream: unknown): Generator<Fault> {
  const [type, source = 'vars', key] = ['type', 'hash_on', 'key'].map((name) => valueAt(upstream, [name]));
  if (type !== 'chash' || typeof key !== 'string') return;
  if (source === 'vars' && !isVariable(parts, key))
    yield {
      field: 'key',
      cause: 'is not a known variable; for one that a plugin sets, use vars_combinations and $name',
    };
  if ((source === 'header' || source === 'cookie') && !/^[\w.-]+$/.test(key))
    yield { field: 'key', cause: `must be the name of a ${source}` };
}

function* upstreamFaults(parts: AdminParts, upstream: unknown): Generator<Fault> {
  yield* hashKeyFaults(parts, upstream);
  for (const [index, node] of itemsOf(valueAt(upstream, ['nodes'])).entries()) {
    if (isIPv6(String(valueAt(node, ['host']))))
      yield { field: `nodes[${index}].host`, cause: 'an IPv6 address must be in brackets' };
  }
  const id = valueAt(upstream, ['tls', 'client_cert_id']);
  const ssl = id && parts.reconciler.entities().find((entity) => entity.kind === 'ssls' && entity.id === String(id));
  if (ssl && valueAt(ssl, ['value', 'type']) !== 'client')
    yield { field: 'tls.client_cert_id', cause: 'wrong ssl type: it must name an ssl of type client' };
}

function* faultsOf(parts: AdminParts, { kind, value }: StoredObject): Generator<Fault> {
  if (kind === 'upstreams') yield* upstreamFaults(parts, value);
  else yield* under('upstream', [...upstreamFaults(parts, value.upstream)]);
  for (const name of ['create_time', 'update_time']) {
    if (valueAt(value, ['upstream', name]) !== undefined)
      yield { field: `upstream.${name}`, cause: 'the property is forbidden' };
  }
  for (const [index, text] of itemsOf(valueAt(value, ['plugins', 'proxy-rewrite', 'regex_uri'])).entries()) {
    if (index % 2 === 1 && STRAY_DOLLAR.test(String(text).replaceAll('$$', '')))
      yield { field: `plugins.proxy-rewrite.regex_uri[${index}]`, cause: 'has a $ that starts no capture; write $$' };
  }
}

/** Lets through what the stored version already has, so that the rest of such an object can still be changed. */
export function enforceWriteRules(parts: AdminParts, object: StoredObject, stored: StoredObject | undefined): void {
  const faults = [...faultsOf(parts, object)];
  if (faults.length === 0) return;
  const tolerated = new Set(stored ? [...faultsOf(parts, stored)].map(describeFault) : []);
  const causes = faults.map(describeFault).filter((cause) => !tolerated.has(cause));
  if (causes.length > 0) throw new Refusal(400, `invalid configuration: ${causes.slice(0, 10).join('; ')}`);
}
