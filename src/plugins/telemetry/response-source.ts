import type { Context } from '../../sdk/index.ts';

/** APISIX's word for who made the reply. It says `nginx` when the backend could not be reached. */
export function responseSource({ response, proxy }: Context): string {
  if (response.source === 'upstream') return 'upstream';
  return response.source === 'gateway' && proxy.tries > 0 ? 'nginx' : 'apisix';
}
