import { isObject, type JsonObject } from '../../../base/json.ts';
import { REDACTED } from '../../../base/url-credentials.ts';
import { pathsOf } from '../../../engine/router/path-pattern.ts';
import { listNodes } from '../../../model/upstream.ts';
import { OPERATORS } from '../../../translate/apisix/match.ts';
import { stringsByPath, valueAt } from '../../paths.ts';
import { type Backend, type FlatRoute, noteOmitted } from './flat-route.ts';
import { settingsOf, timeoutsOf } from './upstream-settings.ts';

const apiVersion = 'apisix.apache.org/v2';

function expressionOf(test: unknown): JsonObject | undefined {
  if (!Array.isArray(test) || typeof test[0] !== 'string') return undefined;
  const [written, operand] = [test.slice(1, -1).join(' '), test.at(-1)];
  const op = Object.entries(OPERATORS).find(([, words]) => words.join(' ') === written)?.[0];
  if (op === undefined || isObject(operand)) return undefined;
  const subject = { scope: 'Variable', name: test[0] };
  return Array.isArray(operand) ? { subject, op, set: operand.map(String) } : { subject, op, value: String(operand) };
}

/** Secrets give way to a `secretRef`, so the route stays closed until its Secret exists. */
function pluginEntry({ metadata, notes }: FlatRoute, name: string, written: unknown): JsonObject {
  const config = structuredClone(written);
  const hidden = stringsByPath(config).filter(([, text]) => text.includes(REDACTED));
  // A Secret's key cannot name an item of a list.
  const keys = hidden.map(([path]) => path).filter((path) => !path.some((step) => /^\d+$|\./.test(step)));
  if (keys.length === 0) return { name, enable: true, config };
  for (const path of keys) {
    const parent = valueAt(config, path.slice(0, -1));
    if (isObject(parent)) Reflect.deleteProperty(parent, path.at(-1) ?? '');
  }
  const secretRef = `${metadata.name}-${name}`;
  const listed = keys.map((path) => path.join('.')).join(', ');
  notes.push(`Create the Secret ${secretRef} with the keys: ${listed}. The route answers 503 until then.`);
  return { name, enable: true, config, secretRef };
}

function upstreamSpec({ upstream, service }: Backend, notes: string[]): JsonObject {
  const settings = settingsOf(upstream, false, notes);
  if (service && !upstream.discovery_type) {
    const serviceName = `${service.namespace}/${service.name}:${service.port}`;
    return { discovery: { type: 'kubernetes', serviceName } };
  }
  if (upstream.discovery_type)
    return { discovery: { type: upstream.discovery_type, serviceName: upstream.service_name }, ...settings };
  const externalNodes = listNodes(upstream.nodes).map(({ host, port, weight, ...omitted }, index) => {
    noteOmitted(notes, `upstream.nodes[${index}].`, omitted);
    return { type: 'Domain', name: host, port, weight };
  });
  return { externalNodes, ...settings };
}

export function asApisixRoute(flat: FlatRoute): JsonObject[] {
  const { metadata, notes } = flat;
  const {
    uri,
    uris,
    paths,
    methods,
    vars = [],
    filter_func,
    priority,
    timeout,
    enable_websocket,
    ...omitted
  } = flat.rest;
  noteOmitted(notes, '', omitted);
  const exprs = vars.flatMap((test, index) => {
    const expression = expressionOf(test);
    if (!expression) notes.push(`vars[${index}] is not carried over, so the route matches more requests.`);
    return expression ?? [];
  });
  const isLocal = ({ service, upstream }: Backend): boolean =>
    !upstream.discovery_type && service?.namespace === metadata.namespace;
  const weightOf = ({ weight }: Backend): number | undefined => (flat.backends.length > 1 ? weight : undefined);
  const backends = flat.backends
    .filter(isLocal)
    .map((one) => ({ serviceName: one.service?.name, servicePort: one.service?.port, weight: weightOf(one) }));
  const external = flat.backends
    .filter((one) => !isLocal(one))
    .map((one, index) => ({ name: `${metadata.name}-upstream${index === 0 ? '' : `-${index + 1}`}`, one }));
  const texts = pathsOf(flat.rest).flatMap(({ text, kind }) => (kind === 'regex' ? [] : text));
  const orNothing = <T>(list: T[]): T[] | undefined => (list.length > 0 ? list : undefined);
  const rule = {
    name: 'main',
    priority,
    match: {
      hosts: flat.hosts,
      paths: orNothing(texts) ?? ['/*'],
      methods,
      remoteAddrs: flat.clients,
      exprs: orNothing(exprs),
      filter_func,
    },
    backends: orNothing(backends),
    upstreams: orNothing(external.map(({ name, one }) => ({ name, weight: weightOf(one) }))),
    timeout: timeoutsOf(timeout),
    websocket: enable_websocket,
    plugins: orNothing(Object.entries(flat.plugins).map(([name, config]) => pluginEntry(flat, name, config))),
  };
  return [
    { apiVersion, kind: 'ApisixRoute', metadata, spec: { http: [rule] } },
    ...external.map(({ name, one }) => ({
      apiVersion,
      kind: 'ApisixUpstream',
      metadata: { ...metadata, name },
      spec: upstreamSpec(one, notes),
    })),
  ];
}
