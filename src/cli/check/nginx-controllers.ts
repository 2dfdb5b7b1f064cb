// The ingress-nginx controllers that run in a cluster, and the chart values that replace each.
import { isDeepStrictEqual } from 'node:util';
import { stringify } from 'yaml';
import type { JsonObject } from '../../base/json.ts';
import type { KubeClient } from '../../kube/client.ts';
import { hasStatus } from '../../kube/errors.ts';
import type { Resource } from '../../model/resource.ts';
import { listAll } from '../../sources/cluster/snapshot.ts';
import type { ObjectName } from '../../translate/core/options.ts';
import { compact, itemsOf, member, unique } from '../../translate/core/values.ts';
import { dataOf, parseBoolean } from '../../translate/ingress/nginx/settings.ts';
import type { Settings } from '../settings/load.ts';

/** The flags that `check` can take from a controller. */
type Options = Partial<Settings>;

export interface NginxController {
  /** Its Deployment or DaemonSet. */
  workload: string;
  options: Options;
  values: JsonObject;
  /** Arguments that bear on traffic and have no chart value. */
  notes: string[];
}

const WORKLOADS = { Deployment: 'deployments', DaemonSet: 'daemonsets' };
const LOWEST_STREAM_PORT = 1024;
/** Added to a port that the pod may not bind. */
const PORT_OFFSET = 10_000;
const LOG_LEVELS: Record<string, string> = { debug: 'debug', warn: 'warn', error: 'error', crit: 'error' };
const UNMATCHED_ARGUMENTS: Record<string, string> = {
  'watch-namespace-selector': 'list the namespaces in watchNamespaces',
  'disable-catch-all': 'Ingresses with no host are served; refuse them with an admission policy',
  'disable-svc-external-name': 'ExternalName Services are served; see tenancy',
  'enable-topology-aware-routing': 'pods of every zone get traffic',
  'enable-ssl-chain-completion': 'put the whole chain in each Secret',
};

/** `--name=value`, `--name value` or `--name`, with the container's variables filled in. */
function argumentsOf(container: unknown, namespace: string): Map<string, string> | undefined {
  const variables = new Map(
    itemsOf(member(container, 'env')).map((entry) => {
      const isNamespace = member(member(member(entry, 'valueFrom'), 'fieldRef'), 'fieldPath') === 'metadata.namespace';
      return [member(entry, 'name'), isNamespace ? namespace : member(entry, 'value')];
    }),
  );
  const words = [...itemsOf(member(container, 'command')), ...itemsOf(member(container, 'args'))].map((word) =>
    String(word).replace(/\$\((\w+)\)/g, (written, name: string) => String(variables.get(name) ?? written)),
  );
  if (!words.some((word) => /(^|\/)nginx-ingress-controller$/.test(word))) return undefined;
  const found = new Map<string, string>();
  words.forEach((word, at) => {
    const [, name, value] = /^--([\w-]+)(?:=(.*))?$/s.exec(word) ?? [];
    const next = words[at + 1];
    if (name) found.set(name, value ?? (next === undefined || next.startsWith('-') ? 'true' : next));
  });
  return found;
}

function objectNamed(text = ''): ObjectName | undefined {
  const [, namespace, name] = /^([a-z\d-]+)\/([a-z\d.-]+)$/.exec(text) ?? [];
  return namespace && name ? { namespace, name } : undefined;
}

function optionsOf(given: ReadonlyMap<string, string>, resources: readonly Resource[]): Options {
  const isOn = (name: string): boolean => parseBoolean(given.get(name) ?? '') === true;
  const controller = given.get('controller-class') ?? 'k8s.io/ingress-nginx';
  const classes = resources.filter(
    ({ kind, spec }) => kind === 'IngressClass' && member(spec, 'controller') === controller,
  );
  return compact({
    nginxClasses: unique([...classes.map(({ metadata }) => metadata.name), given.get('ingress-class') ?? 'nginx']),
    nginxWaivers: isOn('enable-ssl-passthrough') ? undefined : ['ssl-passthrough'],
    nginxConfigMap: objectNamed(given.get('configmap')),
    nginxTcpServices: objectNamed(given.get('tcp-services-configmap')),
    nginxUdpServices: objectNamed(given.get('udp-services-configmap')),
    defaultBackendService: objectNamed(given.get('default-backend-service')),
    defaultSslCertificate: objectNamed(given.get('default-ssl-certificate')),
    watchIngressWithoutClass: isOn('watch-ingress-without-class') || undefined,
    annotationsPrefix: given.get('annotations-prefix'),
  });
}

function describeController(
  workload: string,
  given: ReadonlyMap<string, string>,
  resources: readonly Resource[],
): NginxController {
  const options = optionsOf(given, resources);
  const text = (named: ObjectName | undefined): string | undefined => named && `${named.namespace}/${named.name}`;
  const dataIn = (named: ObjectName | undefined): Map<string, string> =>
    dataOf(resources.find(({ kind, metadata }) => kind === 'ConfigMap' && text(metadata) === text(named)));
  const keys = dataIn(options.nginxConfigMap);
  const notes = Object.entries(UNMATCHED_ARGUMENTS)
    .filter(([name]) => given.has(name) && given.get(name) !== 'false')
    .map(([name, advice]) => `--${name}: ${advice}`);
  const streamsOf = (protocol: string, named: ObjectName | undefined): JsonObject[] =>
    [...dataIn(named).keys()]
      .map(Number)
      .filter(Number.isInteger)
      .map((port) => {
        if (port >= LOWEST_STREAM_PORT) return { protocol, port };
        notes.push(`${text(named)}: give the entry ${port} the key ${port + PORT_OFFSET}, since the pod is not root`);
        return { protocol, port: port + PORT_OFFSET, servicePort: port };
      });
  const streams = [...streamsOf('tcp', options.nginxTcpServices), ...streamsOf('udp', options.nginxUdpServices)];
  const numberIn = (key: string): number | undefined => Number(/^(\d+)s?$/.exec(keys.get(key) ?? '')?.[1]) || undefined;
  const [timeoutSeconds, connections] = [numberIn('worker-shutdown-timeout'), numberIn('max-worker-connections')];
  const [watched, addresses] = [given.get('watch-namespace'), given.get('publish-status-address')];
  const named = [
    options.nginxConfigMap,
    options.nginxTcpServices,
    options.nginxUdpServices,
    options.defaultBackendService,
  ];
  const values = compact({
    nginx: compact({
      classes: options.nginxClasses,
      waive: options.nginxWaivers,
      configMap: text(options.nginxConfigMap),
      tcpServices: text(options.nginxTcpServices),
      udpServices: text(options.nginxUdpServices),
      defaultBackendService: text(options.defaultBackendService),
      watchIngressWithoutClass: options.watchIngressWithoutClass,
      annotationsPrefix: options.annotationsPrefix,
    }),
    defaultSslCertificate: text(options.defaultSslCertificate),
    watchNamespaces: watched ? unique([watched, ...named.flatMap((one) => one?.namespace ?? [])]) : undefined,
    status: addresses ? { addresses: addresses.split(',') } : undefined,
    streams: streams.length > 0 ? streams : undefined,
    workers: numberIn('worker-processes'),
    logLevel: new Map(Object.entries(LOG_LEVELS)).get(keys.get('error-log-level') ?? ''),
    shutdown: timeoutSeconds && { timeoutSeconds },
    extraArgs: connections && [`--max-connections=${connections}`],
  });
  return { workload, options, values, notes };
}

export function controllersIn(
  kind: string,
  workload: { metadata: Partial<ObjectName> },
  resources: readonly Resource[],
): NginxController[] {
  const { namespace = '', name } = workload.metadata;
  return itemsOf(member(member(member(member(workload, 'spec'), 'template'), 'spec'), 'containers')).flatMap(
    (container) => {
      const given = argumentsOf(container, namespace);
      return given ? [describeController(`${kind} ${namespace}/${name}`, given, resources)] : [];
    },
  );
}

/** Calls `onForbidden` for a kind that RBAC keeps it from listing. */
export async function findNginxControllers(
  client: KubeClient,
  namespaces: readonly string[],
  resources: readonly Resource[],
  onForbidden: (plural: string) => void,
): Promise<NginxController[]> {
  const found: NginxController[] = [];
  for (const [kind, plural] of Object.entries(WORKLOADS)) {
    try {
      const items = await listAll(
        client,
        { group: 'apps', version: 'v1', kind, plural, scope: 'Namespaced' },
        namespaces,
      );
      found.push(...items.flatMap((item) => controllersIn(kind, item, resources)));
    } catch (error) {
      if (!hasStatus(error, 403)) throw error;
      onForbidden(`${plural}.apps`);
    }
  }
  return found;
}

/** The arguments of the only controller, or of the one whose ConfigMap a flag names. Portico's own flags win. */
export function takenOver(controllers: readonly NginxController[], settings: Settings): Options {
  const named = controllers.filter(
    ({ options }) => !settings.nginxConfigMap || isDeepStrictEqual(options.nginxConfigMap, settings.nginxConfigMap),
  );
  const found = named.length === 1 ? named[0]?.options : undefined;
  if (!found) return {};
  return {
    nginxWaivers: [...settings.nginxWaivers, ...(found.nginxWaivers ?? [])],
    nginxConfigMap: found.nginxConfigMap,
    nginxTcpServices: settings.nginxTcpServices ?? found.nginxTcpServices,
    nginxUdpServices: settings.nginxUdpServices ?? found.nginxUdpServices,
    defaultBackendService: settings.defaultBackendService ?? found.defaultBackendService,
    defaultSslCertificate: settings.defaultSslCertificate ?? found.defaultSslCertificate,
    watchIngressWithoutClass: settings.watchIngressWithoutClass || found.watchIngressWithoutClass === true,
    annotationsPrefix: settings.annotationsPrefix ?? found.annotationsPrefix,
  };
}

export function valuesFile({ workload, values, notes }: NginxController): string[] {
  const comments = [`Chart values that replace ${workload}`, ...notes].map((line) => `# ${line}`);
  return [...comments, ...stringify(values, { version: '1.1' }).trimEnd().split('\n')];
}
