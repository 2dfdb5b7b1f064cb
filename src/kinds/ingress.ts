import { PROXY_USERS } from '../translate/apisix-gateway/parameters.ts';
import { DEFAULT_CLASSES, ownsIngress } from '../translate/core/classes.ts';
import { STAGES } from '../translate/core/translate.ts';
import { translateIngressInDialect } from '../translate/ingress/choose.ts';
import type { KindDescriptor } from './descriptor.ts';
import { loadBalancerStatus } from './status/load-balancer.ts';

const networking = { group: 'networking.k8s.io', version: 'v1', keepMetadata: 'all' } as const;

export const Ingress: KindDescriptor = {
  ...networking,
  kind: 'Ingress',
  plural: 'ingresses',
  scope: 'Namespaced',
  keep: { spec: true, status: { loadBalancer: true } },
  role: 'route',
  translator: { stage: STAGES.routes, owns: ownsIngress, translate: translateIngressInDialect },
  status: loadBalancerStatus,
  inFiles: { annotationsMayGuard: true },
};

export const IngressClass: KindDescriptor = {
  ...networking,
  kind: 'IngressClass',
  plural: 'ingressclasses',
  scope: 'Cluster',
  keep: { spec: true },
  indexes: [DEFAULT_CLASSES, PROXY_USERS],
};
