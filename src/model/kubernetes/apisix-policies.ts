// APISIX's `v1alpha1` policies, which attach to objects in their own namespace.
import type { Written } from '../../base/schema.ts';
import { gatewayPluginList } from './apisix-gateway.ts';
import { healthCheck } from './apisix-health-check.ts';
import { apisixUpstreamSchema } from './apisix-upstream.ts';
import { closedObject, duration, nonEmpty, text } from './common.ts';

export const MOST_TARGETS = 16;

const targetRefs = (kinds: string, section: string) =>
  ({
    type: 'array',
    description: 'The objects in this namespace that the policy applies to.',
    minItems: 1,
    maxItems: MOST_TARGETS,
    items: {
      ...closedObject,
      properties: {
        group: { ...text, description: 'The API group of the kind.' },
        kind: { ...nonEmpty, description: kinds },
        name: { ...nonEmpty, description: 'The name of the object.' },
        sectionName: { ...text, description: section },
      },
      required: ['kind', 'name'],
    },
  }) as const;

const { loadbalancer, scheme, retries, timeout, passHost, upstreamHost } = apisixUpstreamSchema.properties;
const { active, passive } = healthCheck.properties;
const probeTimeout = { ...duration, description: 'How long to wait for a probe. 1s if omitted.' } as const;

export const backendTrafficPolicySchema = {
  ...closedObject,
  description: 'How Ingresses and Gateway API routes reach a Service.',
  properties: {
    targetRefs: targetRefs('Service.', 'The name of one port. Such a policy wins over one for the whole Service.'),
    loadbalancer,
    scheme,
    retries,
    timeout,
    passHost,
    upstreamHost,
    healthCheck: {
      ...healthCheck,
      properties: { active: { ...active, properties: { ...active.properties, timeout: probeTimeout } }, passive },
    },
  },
  required: ['targetRefs'],
} as const;

export const httpRoutePolicySchema = {
  ...closedObject,
  description: 'More conditions, and a priority, for HTTPRoutes and Ingresses.',
  properties: {
    targetRefs: targetRefs('HTTPRoute or Ingress.', 'The name of one rule of an HTTPRoute.'),
    priority: { type: 'integer', description: 'Among routes with the same host and path, the highest wins.' },
    vars: { type: 'array', description: 'APISIX expressions that must all hold, each a list.', items: {} },
  },
  required: ['targetRefs'],
} as const;

export const l4RoutePolicySchema = {
  ...closedObject,
  description: 'Stream plugins for TCPRoutes, UDPRoutes and TLSRoutes.',
  properties: {
    targetRefs: targetRefs('TCPRoute, UDPRoute or TLSRoute.', 'Not supported: the route is closed.'),
    plugins: gatewayPluginList,
  },
  required: ['targetRefs'],
} as const;

export type BackendTrafficPolicySpec = Written<typeof backendTrafficPolicySchema>;
