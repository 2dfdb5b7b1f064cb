import type { Written } from '../../base/schema.ts';
import { portSchema } from '../fields.ts';
import { closedObject, count, duration, flag, hostPattern, text, textList } from './common.ts';

const streak = { ...count, maximum: 254 } as const;
const statuses = { type: 'array', items: { type: 'integer', minimum: 200, maximum: 599 } } as const;
const type = { ...text, description: 'The protocol of the check.', enum: ['http', 'https', 'tcp'] } as const;
const interval = {
  ...duration,
  description: 'The interval between health checks of a node in this state. 1s if omitted.',
} as const;

const healthy = {
  ...closedObject,
  description: 'When a node counts as healthy.',
  properties: {
    httpCodes: { ...statuses, description: 'The statuses that are a success.' },
    successes: { ...streak, description: 'Consecutive successes that mark a node healthy.' },
  },
} as const;

const unhealthy = {
  ...closedObject,
  description: 'When a node counts as unhealthy.',
  properties: {
    httpCodes: { ...statuses, description: 'The statuses that are a failure.' },
    httpFailures: { ...streak, description: 'Consecutive failure statuses that mark a node unhealthy.' },
    tcpFailures: { ...streak, description: 'Consecutive failed connections that mark a node unhealthy.' },
    timeout: { ...streak, description: 'Consecutive timeouts that mark a node unhealthy.' },
    timeouts: { ...streak, description: 'Another spelling of timeout.' },
  },
} as const;

export const healthCheck = {
  ...closedObject,
  description: 'Health checks, which take failing nodes out of service. An omitted or zero value takes its default.',
  properties: {
    active: {
      ...closedObject,
      description: 'Active health checks: probes that Portico sends.',
      properties: {
        type,
        timeout: { type: 'number', minimum: 0, description: 'Seconds to wait for a probe. 1 if omitted.' },
        concurrency: { ...count, description: 'The most probes in flight at once.' },
        host: { ...hostPattern, description: "The probe's Host header." },
        port: { ...portSchema, description: "The port to probe, if not the node's." },
        httpPath: { ...text, description: 'The path to request.' },
        strictTLS: { ...flag, description: "Verify the node's certificate. On if omitted." },
        requestHeaders: { ...textList, description: 'More headers, each as "Name: value".' },
        healthy: { ...healthy, properties: { ...healthy.properties, interval } },
        unhealthy: { ...unhealthy, properties: { ...unhealthy.properties, interval } },
      },
    },
    passive: {
      ...closedObject,
      description: 'Passive health checks, which count the results of real requests.',
      properties: { type, healthy, unhealthy },
    },
  },
  required: ['active'],
} as const;

export type HealthCheck = Written<typeof healthCheck>;
