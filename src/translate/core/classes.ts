// Which Ingresses and APISIX resources are ours, by their IngressClass.
import type { Resource } from '../../model/resource.ts';
import type { Environment, Index, Ownership } from './environment.ts';
import { member } from './values.ts';

const CONTROLLER_NAME = 'portico.dev/ingress-controller';
/** The class of APISIX's controller, whose Ingresses are always read as it reads them. */
export const APISIX_CLASS = 'apisix';
const CLASS_ANNOTATION = 'kubernetes.io/ingress.class';
const DEFAULT_ANNOTATION = 'ingressclass.kubernetes.io/is-default-class';

/** The IngressClasses that are marked as the default, all under the key ''. */
export const DEFAULT_CLASSES: Index = {
  name: 'default-classes',
  keysOf: ({ metadata }) => (String(metadata.annotations?.[DEFAULT_ANNOTATION]) === 'true' ? [''] : []),
};

export function isOurClass(name: string, { lookup, options }: Environment): boolean {
  if (options.ingressClasses.includes(name) || options.nginxClasses?.includes(name)) return true;
  return member(lookup.resource('IngressClass', '', name)?.spec, 'controller') === CONTROLLER_NAME;
}

/** The cluster's default class, if it is one of ours. */
export function defaultClass(environment: Environment): string | undefined {
  const names = environment.lookup.find(DEFAULT_CLASSES, '').map(({ metadata }) => metadata.name);
  return names.sort().find((name) => isOurClass(name, environment));
}

export function classOf({ kind, metadata, spec }: Resource): string | undefined {
  const field = member(spec, 'ingressClassName');
  if (typeof field === 'string' && field !== '') return field;
  return (kind === 'Ingress' && metadata.annotations?.[CLASS_ANNOTATION]) || undefined;
}

/** An object that names no class is ours. */
export function ownsByClass(resource: Resource, environment: Environment): Ownership {
  const name = classOf(resource);
  if (name === undefined || isOurClass(name, environment)) return true;
  return { passedOver: `its class is ${JSON.stringify(name)}, which neither --ingress-class nor --nginx-class names` };
}

/** An Ingress that names no class is ours if it comes from files, or if one of our classes is the default. */
export function ownsIngress(resource: Resource, environment: Environment): Ownership {
  if (classOf(resource) !== undefined) return ownsByClass(resource, environment);
  if (environment.options.fromFiles || defaultClass(environment) !== undefined) return true;
  return { passedOver: "it has no class, and none of Portico's is the default" };
}
