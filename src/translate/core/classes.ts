import { type Resource, STANDALONE } from '../../model/resource.ts';
import type { NginxOptions } from './options.ts';
import { member } from './values.ts';

const CONTROLLER_NAME = 'portico.dev/ingress-controller';
/** The class of APISIX's controller, whose Ingresses are always read as it reads them. */
export const APISIX_CLASS = 'apisix';
const CLASS_ANNOTATION = 'kubernetes.io/ingress.class';
const DEFAULT_ANNOTATION = 'ingressclass.kubernetes.io/is-default-class';

export interface ClassOptions extends NginxOptions {
  ingressClasses: readonly string[];
  /** An Ingress from files needs no class. */
  fromFiles: boolean;
}

export interface Classes {
  names: ReadonlySet<string>;
  takesClasslessIngress: boolean;
  /** The cluster's default class, if it is one of ours. */
  defaultName: string | undefined;
  nginx: NginxOptions;
}

export function resolveClasses(ingressClasses: Iterable<Resource>, options: ClassOptions): Classes {
  const names = new Set([...options.ingressClasses, ...(options.nginxClasses ?? [])]);
  const defaults: string[] = [];
  for (const { metadata, spec } of ingressClasses) {
    if (member(spec, 'controller') === CONTROLLER_NAME) names.add(metadata.name);
    const isDefault = String(metadata.annotations?.[DEFAULT_ANNOTATION]) === 'true';
    if (isDefault && names.has(metadata.name)) defaults.push(metadata.name);
  }
  const [defaultName] = defaults.sort();
  return { names, takesClasslessIngress: options.fromFiles || defaultName !== undefined, defaultName, nginx: options };
}

export function classOf({ kind, metadata, spec }: Resource): string | undefined {
  const field = member(spec, 'ingressClassName');
  if (typeof field === 'string' && field !== '') return field;
  return (kind === 'Ingress' && metadata.annotations?.[CLASS_ANNOTATION]) || undefined;
}

export function isOfOurClass(resource: Resource, classes: Classes): boolean {
  if (resource.apiVersion === STANDALONE) return true;
  const name = classOf(resource);
  return name === undefined ? resource.kind !== 'Ingress' || classes.takesClasslessIngress : classes.names.has(name);
}

/** A routing object that Portico leaves alone. */
export interface PassedOver {
  resource: Resource;
  cause: string;
}

/** Why an object is not of our class. */
export function whyOtherClass(resource: Resource): string {
  const name = classOf(resource);
  return name === undefined
    ? "it has no class, and none of Portico's is the default"
    : `its class is ${JSON.stringify(name)}, which neither --ingress-class nor --nginx-class names`;
}
