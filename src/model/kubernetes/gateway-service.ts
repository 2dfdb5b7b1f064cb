// What an operator may set on the Services of all Gateways.
import type { Written } from '../../base/schema.ts';

const texts = { type: 'object', additionalProperties: { type: 'string' } } as const;

export const serviceDefaultsSchema = {
  type: 'object',
  properties: {
    labels: texts,
    annotations: texts,
    externalTrafficPolicy: { type: 'string', enum: ['Cluster', 'Local'] },
    ipFamilyPolicy: { type: 'string', enum: ['SingleStack', 'PreferDualStack', 'RequireDualStack'] },
    loadBalancerClass: { type: 'string' },
    loadBalancerSourceRanges: { type: 'array', items: { type: 'string' } },
  },
  additionalProperties: false,
} as const;

export type ServiceDefaults = Written<typeof serviceDefaultsSchema>;

export interface PortRange {
  first: number;
  last: number;
}
