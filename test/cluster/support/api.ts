// The administrator's calls to the API server, for where kubectl is too slow.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Agent, request } from 'node:https';
import { json, text } from 'node:stream/consumers';
import type { Cluster } from './cluster.ts';

const GATEWAY_API = '/apis/gateway.networking.k8s.io/v1';
const GROUPS = {
  Deployment: '/apis/apps/v1',
  EndpointSlice: '/apis/discovery.k8s.io/v1',
  Lease: '/apis/coordination.k8s.io/v1',
  Gateway: GATEWAY_API,
  GatewayClass: GATEWAY_API,
  HTTPRoute: GATEWAY_API,
};

interface Named {
  namespace?: string;
  name?: string;
}

export function pathOf(kind: string, { namespace, name }: Named = {}): string {
  const plural = `${kind.toLowerCase()}${kind.endsWith('s') ? 'es' : 's'}`;
  return [GROUPS[kind] ?? '/api/v1', namespace && `namespaces/${namespace}`, plural, name].filter(Boolean).join('/');
}

export type Api = ReturnType<typeof adminApi>;

export function adminApi({ server, token, caFile }: Cluster) {
  const agent = new Agent({ ca: readFileSync(caFile), keepAlive: true });

  /** Resolves to the reply as a stream. Rejects with the `status` of a refusal. */
  async function open(method: string, path: string, body?: object, signal?: AbortSignal) {
    const payload = body ? JSON.stringify(body) : '';
    const headers = {
      authorization: `Bearer ${token}`,
      'content-type': method === 'PATCH' ? 'application/merge-patch+json' : 'application/json',
      'content-length': Buffer.byteLength(payload),
    };
    const sent = request(server + path, { method, headers, agent, signal }).end(payload);
    const [reply] = await once(
      sent.on('error', () => {}),
      'response',
    );
    if (reply.statusCode < 300) return reply;
    throw Object.assign(new Error(`${method} ${path}: ${await text(reply)}`), { status: reply.statusCode });
  }

  const call = async (method: string, path: string, body?: object) => json(await open(method, path, body));
  return {
    open,
    call,
    get: (kind: string, target: Named) => call('GET', pathOf(kind, target)),
    list: async (kind: string, namespace?: string) => (await call('GET', pathOf(kind, { namespace }))).items,
    create: (kind: string, object) => call('POST', pathOf(kind, { namespace: object.metadata.namespace }), object),
    patch: (kind: string, target: Named, patch: object) => call('PATCH', pathOf(kind, target), patch),
    setStatus: (kind: string, target: Named, status: object) =>
      call('PATCH', `${pathOf(kind, target)}/status`, { status }),
    remove: (kind: string, target: Named, options?: object) => call('DELETE', pathOf(kind, target), options),
    tokenOf: async (account: Named): Promise<string> =>
      (await call('POST', `${pathOf('ServiceAccount', account)}/token`, { spec: {} })).status.token,
  };
}
