// `--nginx-waive [NAMESPACE/INGRESS:]NAME[:DIRECTIVE]`
import type { Translation } from '../../core/translation.ts';

/** `name` is an annotation or key, or one directive of it, as in `server-snippet:try_files`. */
export function isWaived({ options: { nginxWaivers = [] }, origin }: Translation, name: string): boolean {
  const [whole = name] = name.split(':');
  const scopes = origin.kind === 'Ingress' ? ['', `${origin.namespace}/${origin.name}:`] : [''];
  return scopes.some((scope) => nginxWaivers.includes(scope + name) || nginxWaivers.includes(scope + whole));
}
