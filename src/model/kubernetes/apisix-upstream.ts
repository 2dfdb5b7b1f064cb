import type { Written } from '../../base/schema.ts';
import { portSchema } from '../fields.ts';
import { healthCheck } from './apisix-health-check.ts';
import { closedObject, count, ingressClassName, nonEmpty, secretReference, text, textMap, timeouts } from './common.ts';

const settings = {
  ...closedObject,
  properties: {
    loadbalancer: {
      ...closedObject,
      description: 'Load balancing: how a node is chosen.',
      properties: {
        type: {
          ...text,
          description: 'The load balancing algorithm. roundrobin if omitted.',
          enum: ['roundrobin', 'chash', 'ewma', 'least_conn'],
        },
        hashOn: {
          ...text,
          description: 'For chash, the kind of value that key names. vars if omitted.',
          enum: ['vars', 'header', 'cookie', 'consumer', 'vars_combinations'],
        },
        key: { ...text, description: 'For chash, the variable, header or cookie to hash.' },
      },
    },
    scheme: {
      ...text,
      description: "The backend's protocol. If omitted, the Service port's appProtocol decides.",
      enum: ['http', 'https', 'h2c', 'grpc', 'grpcs', 'tcp', 'tls', 'udp'],
    },
    retries: { ...count, description: 'Retries after a failed connection. One for each other node if omitted.' },
    timeout: timeouts,
    healthCheck,
    tlsSecret: {
      ...secretReference,
      description: 'The Secret with the client certificate and key for mutual TLS to the backend.',
    },
    tlsVerify: {
      ...closedObject,
      description: "Verifies the backend's certificate. APISIX has no such field.",
      properties: {
        caSecret: {
          ...secretReference,
          description: 'The Secret with the CA certificates to trust, in place of the built-in ones.',
        },
        serverName: { ...nonEmpty, description: 'The name to send and verify, in place of the Host.' },
      },
    },
    passHost: {
      ...text,
      description: "The Host to send: the client's (pass, the default), the node's, or upstreamHost (rewrite).",
      enum: ['pass', 'node', 'rewrite'],
    },
    upstreamHost: { ...text, pattern: '^[0-9A-Za-z._:\\[\\]-]*$', description: 'The Host for passHost: rewrite.' },
    subsets: {
      type: 'array',
      description: "Groups of pods that a route's backend can name.",
      items: {
        ...closedObject,
        properties: {
          name: { ...nonEmpty, description: "The name by which a route's backend selects this subset." },
          labels: { ...textMap, description: 'The labels that a pod must all have.' },
        },
        required: ['name', 'labels'],
      },
    },
    discovery: {
      ...closedObject,
      description: 'Service discovery, for a route that lists this object in upstreams.',
      properties: {
        type: { ...nonEmpty, description: 'dns, kubernetes, consul, consul_kv, nacos or eureka.' },
        serviceName: {
          ...nonEmpty,
          maxLength: 256,
          description: "A DNS name, namespace/name:port, or the registry's name for it.",
        },
        args: { ...textMap, description: 'For nacos, namespace_id and group_name.' },
      },
      required: ['type', 'serviceName'],
    },
  },
} as const;

const externalNode = {
  ...closedObject,
  properties: {
    type: {
      ...text,
      description: 'Whether name is a Domain or a Service. Domain if omitted.',
      enum: ['Domain', 'Service'],
    },
    name: {
      ...text,
      maxLength: 254,
      pattern: '^[0-9A-Za-z._:\\[\\]-]+$',
      description: 'A DNS name or an address; or an ExternalName Service in this namespace.',
    },
    port: { ...portSchema, description: '443 for https and grpcs if omitted, else 80.' },
    weight: { ...count, description: "The node's share of the traffic. 100 if omitted." },
  },
  required: ['name'],
} as const;

export const apisixUpstreamSchema = {
  ...closedObject,
  description: 'How to reach the Service of the same name, or nodes outside the cluster.',
  properties: {
    ingressClassName,
    ...settings.properties,
    externalNodes: {
      type: 'array',
      description: 'The nodes, for a route that lists this object in upstreams.',
      items: externalNode,
    },
    portLevelSettings: {
      type: 'array',
      description: 'Settings for one port of the Service. An omitted one is taken from the top level.',
      items: {
        ...closedObject,
        properties: { port: { ...portSchema, description: "The Service's port number." }, ...settings.properties },
        required: ['port'],
      },
    },
  },
} as const;

export type UpstreamSettings = Written<typeof settings>;
export type ExternalNode = Written<typeof externalNode>;
export type ApisixUpstreamSpec = Written<typeof apisixUpstreamSchema>;
