// A standalone id has no slash and a Kubernetes name has none either, so ids joined by slashes never collide.
import type { Origin } from '../../model/entity.ts';

type Named = Pick<Origin, 'kind' | 'namespace' | 'name'>;

/** `ApisixRoute/shop/web`, or with a part, `ApisixRoute/shop/web/checkout`. */
export function entityId({ kind, namespace, name }: Named, part?: string): string {
  // Joining makes one flat string, where a template would keep a tree of its pieces.
  return (part === undefined ? [kind, namespace, name] : [kind, namespace, name, part]).join('/');
}

/** The name that APISIX's controller gives a route. Unlike an id, it need not be unique. */
export function routeName({ namespace, name }: Named, rule: string): string {
  return [namespace, name, rule].join('_');
}

/** The object that a `resourceKey` names. */
export function nameIn(key: string): Named {
  const [kind = '', namespace = '', ...name] = key.split('/');
  return { kind, namespace, name: name.join('/') };
}

export const describeKey = (key: string): string => describeObject(nameIn(key));

/** How a cause names an object: `ApisixRoute shop/web`, or `routes 7`. */
export function describeObject({ kind, namespace, name }: Named): string {
  return namespace === '' ? `${kind} ${name}` : `${kind} ${namespace}/${name}`;
}

export const notFound = (kind: string, namespace: string, name: string): string =>
  `${kind} ${namespace}/${name} is not found`;
