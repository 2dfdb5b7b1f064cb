// What a cluster holds for ingress-nginx and for APISIX's controller.
import { keyOf, type Resource } from '../../model/resource.ts';
import { APISIX_CLASS, classOf } from '../../translate/core/classes.ts';
import { member } from '../../translate/core/values.ts';
import { NGINX_PREFIX } from '../../translate/ingress/nginx/names.ts';
import { dataOf } from '../../translate/ingress/nginx/settings.ts';
import { guardingKeysIn } from '../../translate/ingress/nginx/unsupported.ts';
import type { Settings } from '../settings/load.ts';

const NGINX_CONTROLLER = /^k8s\.io\/.*nginx/;
const APISIX_CONTROLLER = /^apisix\.apache\.org\//;

function classesOf(resources: readonly Resource[], controller: RegExp): string[] {
  return resources
    .filter(({ kind, spec }) => kind === 'IngressClass' && controller.test(String(member(spec, 'controller'))))
    .map(({ metadata }) => metadata.name);
}

/** The flags' classes, and those that the cluster gives to either controller. */
export function classesToCheck(
  resources: readonly Resource[],
  settings: Settings,
): Pick<Settings, 'ingressClasses' | 'nginxClasses'> {
  // Older Ingresses name `nginx` in an annotation, with no IngressClass behind it.
  const implied = classesOf(resources, /^/).includes('nginx') ? [] : ['nginx'];
  const ingressClasses = new Set([...settings.ingressClasses, ...classesOf(resources, APISIX_CONTROLLER)]);
  const found = [...classesOf(resources, NGINX_CONTROLLER), ...implied].filter((name) => !ingressClasses.has(name));
  return { ingressClasses: [...ingressClasses], nginxClasses: [...new Set([...settings.nginxClasses, ...found])] };
}

/** The flag's controller names, and those of APISIX's GatewayClasses. */
export function controllersToCheck(resources: readonly Resource[], { gatewayApi }: Settings): string[] {
  const names = resources.flatMap(({ kind, spec }) =>
    kind === 'GatewayClass' ? String(member(spec, 'controllerName')) : [],
  );
  return [...new Set([...gatewayApi.controllerNames, ...names.filter((name) => APISIX_CONTROLLER.test(name))])];
}

/** A change in behaviour that an object's own translation cannot show. */
export interface Difference {
  key: string;
  severity: 'error' | 'warning';
  cause: string;
}

/** Without `--nginx-configmap`, the guards in ingress-nginx's ConfigMap would be gone from all of its Ingresses. */
export function unnamedConfigMaps(resources: readonly Resource[], settings: Settings): Difference[] {
  if (settings.nginxConfigMap) return [];
  const ingresses = resources.filter(
    (one) => one.kind === 'Ingress' && [undefined, ...settings.nginxClasses].includes(classOf(one)),
  );
  return resources.flatMap((resource): Difference[] => {
    const { namespace, name, labels } = resource.metadata;
    const isNginx = resource.kind === 'ConfigMap' && /nginx/.test(`${name} ${labels?.['app.kubernetes.io/name']}`);
    const guards = isNginx ? guardingKeysIn(dataOf(resource), settings).join(', ') : '';
    if (guards === '') return [];
    const advice = `pass --nginx-configmap ${namespace}/${name}`;
    const cause = `would serve without the ${guards} of ingress-nginx's ConfigMap; ${advice}`;
    return [
      { key: keyOf(resource), severity: 'error', cause: `is not read, though it has ${guards}; ${advice}` },
      ...ingresses.map((one): Difference => ({ key: keyOf(one), severity: 'warning', cause })),
    ];
  });
}

/** APISIX's controller passes over ingress-nginx's annotations under any class, and Portico only under `apisix`. */
export function newlyReadAsNginx(resources: readonly Resource[]): Difference[] {
  const names = classesOf(resources, APISIX_CONTROLLER).filter((name) => name !== APISIX_CLASS);
  const cause = "has annotations of ingress-nginx, and so would be read as that reads it; APISIX's controller does not";
  return resources
    .filter((one) => one.kind === 'Ingress' && names.includes(classOf(one) ?? ''))
    .filter(({ metadata }) => Object.keys(metadata.annotations ?? {}).some((key) => key.startsWith(NGINX_PREFIX)))
    .map((one) => ({ key: keyOf(one), severity: 'warning', cause }));
}
