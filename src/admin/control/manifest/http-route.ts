import { isIP } from 'node:net';
import type { JsonObject } from '../../../base/json.ts';
import { GATEWAY_GROUP } from '../../../model/kubernetes/gateway/common.ts';
import type { LiteralPath, NamedMatch } from '../../../model/route.ts';
import { listNodes } from '../../../model/upstream.ts';
import { type Backend, type FlatRoute, noteOmitted } from './flat-route.ts';
import { settingsOf } from './upstream-settings.ts';

const APISIX_GROUP = 'apisix.apache.org';

const ofApisix = (kind: string, metadata: object, spec: object): JsonObject => ({
  apiVersion: `${APISIX_GROUP}/v1alpha1`,
  kind,
  metadata,
  spec,
});
const escaped = (text: string): string => text.replace(/[\\^$.|?+()[\]{}*]/g, '\\$&');
const isPlain = (path: string): boolean => /^(?:\/[\w~-][\w.~-]*)*\/?$/.test(path);

function pathOfUri(uri: string, notes: string[]): JsonObject {
  if (isPlain(uri)) return { type: 'Exact', value: uri };
  if (uri.endsWith('/*') && isPlain(uri.slice(0, -1))) {
    if (uri !== '/*') notes.push(`${uri} becomes a PathPrefix, which also matches ${uri.slice(0, -2)}.`);
    return { type: 'PathPrefix', value: uri.slice(0, -2) || '/' };
  }
  if (/\/[:*]\w/.test(uri)) notes.push(`${uri} becomes a regex, so its parameters lose their names.`);
  const segments = uri.split('/').map((one) => (/^:./.test(one) ? '[^/]+' : escaped(one).replace(/\\\*.*/, '.*')));
  return { type: 'RegularExpression', value: segments.join('/') };
}

const pathOfLiteral = ({ type, path }: LiteralPath): JsonObject =>
  type === 'prefix'
    ? { type: 'RegularExpression', value: `${escaped(path)}.*` }
    : { type: type === 'exact' ? 'Exact' : 'PathPrefix', value: path };

const namedMatch = ({ name, type, value }: NamedMatch): JsonObject => ({
  name,
  type: type === 'exact' ? 'Exact' : 'RegularExpression',
  value,
});

/** An HTTPRoute sends only to Services, so each node gets one. */
function servicesFor(metadata: FlatRoute['metadata'], host: string, port: number): JsonObject[] {
  const ports = [{ name: 'http', port }];
  const service = { apiVersion: 'v1', kind: 'Service', metadata };
  if (isIP(host) === 0) return [{ ...service, spec: { type: 'ExternalName', externalName: host, ports } }];
  const slice = {
    apiVersion: 'discovery.k8s.io/v1',
    kind: 'EndpointSlice',
    metadata: { ...metadata, labels: { 'kubernetes.io/service-name': metadata.name } },
    addressType: `IPv${isIP(host)}`,
    ports,
    endpoints: [{ addresses: [host] }],
  };
  return [{ ...service, spec: { ports } }, slice];
}

/** Adds to `needed` the objects that the references name. */
function backendRefs(
  { metadata, notes }: FlatRoute,
  backend: Backend,
  name: string,
  needed: JsonObject[],
): JsonObject[] {
  const { upstream, service, weight } = backend;
  const { namespace } = metadata;
  if (service && typeof service.port === 'string')
    notes.push(`The port ${service.port} of the Service ${service.name} must be a number. 80 stands in for it.`);
  if (service && service.namespace !== namespace)
    notes.push(`The namespace ${service.namespace} needs a ReferenceGrant.`);
  const { discovery_type: discovery = '', service_name: dnsName = '' } = upstream;
  if (!['', 'dns', 'kubernetes'].includes(discovery))
    notes.push(`Discovery by ${discovery} is not carried over. The nodes are those that it has found now.`);
  const written = discovery === 'dns' ? { [dnsName]: 1 } : upstream.nodes;
  const nodes = service ? [] : listNodes(written);
  const total = nodes.reduce((sum, node) => sum + node.weight, 0);
  const refs = nodes.map(
    ({ host, port = /^(https|grpcs)$/.test(upstream.scheme ?? '') ? 443 : 80, weight: own, ...omitted }, index) => {
      const serviceName = nodes.length === 1 ? name : `${name}-${index + 1}`;
      noteOmitted(notes, `upstream.nodes[${index}].`, omitted);
      needed.push(...servicesFor({ name: serviceName, namespace }, host, port));
      return { name: serviceName, port, weight: total && Math.ceil((weight * own * 100) / total) };
    },
  );
  if (nodes.length > 1)
    notes.push('Each node is a Service of its own, so retries and balancing do not move between them.');
  const settings = settingsOf(upstream, true, notes);
  if (Object.values(settings).some((value) => value !== undefined)) {
    const targetRefs = (service ? [service] : refs).map((one) => ({ group: '', kind: 'Service', name: one.name }));
    needed.push(
      ofApisix(
        'BackendTrafficPolicy',
        { name, namespace: service?.namespace ?? namespace },
        { targetRefs, ...settings },
      ),
    );
  }
  if (!service) return refs;
  const port = typeof service.port === 'number' ? service.port : 80;
  return [
    {
      name: service.name,
      namespace: service.namespace === namespace ? undefined : service.namespace,
      port,
      weight: weight * 100,
    },
  ];
}

/** `gateway` is `NAMESPACE/NAME`. */
export function asHttpRoute(flat: FlatRoute, gateway: string | undefined): JsonObject[] {
  const { metadata, notes, clients } = flat;
  const {
    uri,
    uris = uri === undefined ? [] : [uri],
    paths = [],
    full_path_regex,
    methods = [],
    ...others
  } = flat.rest;
  const { headers, query, vars = [], priority, enable_websocket, listeners, specificity, ...omitted } = others;
  noteOmitted(notes, '', omitted);
  if (gateway === undefined) notes.push('There is no Gateway yet. Name yours in parentRefs.');
  const [namespace, name] = (gateway ?? `${metadata.namespace}/gateway`).split('/');

  const needed: JsonObject[] = [];
  const plugins = Object.entries(flat.plugins).map(([name, config]) => ({ name, config }));
  if (plugins.length > 0) needed.push(ofApisix('PluginConfig', metadata, { plugins }));
  // Gateway API has no PURGE.
  const isStandard = !methods.includes('PURGE');
  const conditions = [
    ...vars,
    clients && ['remote_addr', 'ipmatch', clients],
    !isStandard && ['request_method', 'in', methods],
  ].filter(Boolean);
  if (conditions.length > 0 || priority) {
    const targetRefs = [{ group: GATEWAY_GROUP, kind: 'HTTPRoute', name: metadata.name }];
    needed.push(
      ofApisix('HTTPRoutePolicy', metadata, {
        targetRefs,
        priority,
        vars: conditions.length > 0 ? conditions : undefined,
      }),
    );
  }
  const written = [...uris.map((one) => pathOfUri(one, notes)), ...paths.map(pathOfLiteral)];
  if (full_path_regex !== undefined) written.push({ type: 'RegularExpression', value: full_path_regex });
  const matches = (written.length > 0 ? written : [undefined]).flatMap((path) =>
    (isStandard && methods.length > 0 ? methods : [undefined]).map((method) => ({
      path,
      method,
      headers: headers?.map(namedMatch),
      queryParams: query?.map(namedMatch),
    })),
  );
  const refs = flat.backends.flatMap((one, index) =>
    backendRefs(flat, one, `${metadata.name}-upstream${index === 0 ? '' : index + 1}`, needed),
  );
  const extensionRef = { group: APISIX_GROUP, kind: 'PluginConfig', name: metadata.name };
  const rule = {
    matches,
    filters: plugins.length > 0 ? [{ type: 'ExtensionRef', extensionRef }] : undefined,
    backendRefs: refs.length === 1 ? [{ ...refs[0], weight: undefined }] : refs,
  };
  const hostnames = flat.hosts?.includes('*') ? undefined : flat.hosts?.map((host) => host.toLowerCase());
  const spec = { parentRefs: [{ name, namespace }], hostnames, rules: [rule] };
  return [{ apiVersion: `${GATEWAY_GROUP}/v1`, kind: 'HTTPRoute', metadata, spec }, ...needed];
}
