import type { Written } from '../base/schema.ts';
import { REGISTRY_TYPES } from './discovery.ts';
import {
  descriptiveFields,
  hostSchema,
  idSchema,
  pemOrReferenceSchema,
  pemSchema,
  portSchema,
  timeoutSchema,
} from './fields.ts';
import { healthCheckSchema } from './health-check.ts';

const weight = { type: 'integer', minimum: 0 } as const;

const nodeSchema = {
  type: 'object',
  properties: {
    host: hostSchema,
    port: portSchema,
    weight,
    priority: {
      description: 'A node of lower priority is a backup, used only when all higher ones fail.',
      type: 'integer',
      default: 0,
    },
    metadata: { type: 'object' },
  },
  required: ['host', 'weight'],
  additionalProperties: false,
} as const;

export const upstreamSchema = {
  type: 'object',
  properties: {
    ...descriptiveFields,
    nodes: {
      description: 'A list, or weights by "host:port".',
      anyOf: [
        { type: 'array', items: nodeSchema },
        { type: 'object', additionalProperties: weight },
      ],
    },
    type: {
      description: 'How a node is chosen.',
      enum: ['roundrobin', 'chash', 'least_conn', 'ewma', 'none'],
      default: 'roundrobin',
    },
    hash_on: { enum: ['vars', 'header', 'cookie', 'consumer', 'vars_combinations'], default: 'vars' },
    key: { description: 'The hash key, for chash.', type: 'string' },
    scheme: { enum: ['http', 'https', 'h2c', 'grpc', 'grpcs', 'tcp', 'tls', 'udp', 'kafka'], default: 'http' },
    retries: {
      description: 'The number of retries. By default, one for each other node.',
      type: 'integer',
      minimum: 0,
    },
    retry_timeout: { description: 'Seconds after which no further retry starts.', type: 'number', minimum: 0 },
    timeout: timeoutSchema,
    pass_host: {
      description: "The Host to send: the client's, the node's, or upstream_host.",
      enum: ['pass', 'node', 'rewrite'],
      default: 'pass',
    },
    upstream_host: hostSchema,
    checks: healthCheckSchema,
    tls: {
      type: 'object',
      properties: {
        client_cert_id: idSchema,
        client_cert: pemOrReferenceSchema,
        client_key: pemOrReferenceSchema,
        verify: { description: "Verify the backend's certificate.", type: 'boolean', default: false },
        ca: { ...pemSchema, description: 'The CA certificates to verify against, in place of the built-in ones.' },
        alpn: { description: 'With `https`: offer HTTP/2 too, and speak what the backend chooses.', type: 'boolean' },
        server_name: { description: 'The name to send and verify, in place of the Host.', type: 'string' },
      },
      dependencies: { client_cert: ['client_key'], client_key: ['client_cert'] },
      additionalProperties: false,
    },
    keepalive_pool: {
      type: 'object',
      properties: {
        size: { type: 'integer', minimum: 1, default: 320 },
        idle_timeout: { type: 'number', minimum: 0, default: 60 },
        requests: { type: 'integer', minimum: 1, default: 1000 },
      },
      additionalProperties: false,
    },
    discovery_type: { enum: ['dns', 'kubernetes', ...REGISTRY_TYPES] },
    service_name: { type: 'string', minLength: 1, maxLength: 256 },
    discovery_args: { type: 'object' },
    k8s_deployment_info: {
      description: "APISIX 1's way to name a Service.",
      type: 'object',
      properties: {
        namespace: { type: 'string' },
        service_name: { type: 'string' },
        deploy_name: { description: 'With no service_name, the Service of this name is used.', type: 'string' },
        port: portSchema,
        backend_type: { description: 'The pods, or the cluster IP.', enum: ['pod', 'svc'], default: 'pod' },
      },
      required: ['namespace', 'port'],
      anyOf: [{ required: ['service_name'] }, { required: ['deploy_name'] }],
      additionalProperties: false,
    },
  },
  anyOf: [
    { required: ['nodes'] },
    { required: ['service_name', 'discovery_type'] },
    { required: ['k8s_deployment_info'] },
  ],
  additionalProperties: false,
} as const;

export type UpstreamNode = Written<typeof nodeSchema>;
export type Upstream = Written<typeof upstreamSchema> & {
  /** Only from translation: replies that make an idempotent request try again, while it has tries left. */
  retry_statuses?: number[];
  /**
   * Only from translation: with `tls.verify`, the backend's certificate must hold one of these, and `tls.server_name`
   * is only sent. With no `tls.ca`, the system's authorities are trusted.
   */
  subject_alt_names?: { type: 'dns' | 'uri'; value: string }[];
  /** Only from translation. */
  tls_handshake?: TlsHandshake;
  /** Only from translation: with `chash`, a key leads to any of this many nodes. */
  hash_subset_size?: number;
  /** Only from built-in plugins: tells it from the plugin's other upstreams, in place of its position. */
  slot?: string;
};

export const TLS_VERSIONS = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'] as const;

export type TlsHandshake = {
  /** In OpenSSL's syntax. */
  ciphers?: string;
  min_version?: (typeof TLS_VERSIONS)[number];
  max_version?: (typeof TLS_VERSIONS)[number];
  /** With `tls.verify`, the most certificates between the backend's and the authority's. */
  verify_depth?: number;
  /** The name is verified, but not sent. */
  omits_sni?: boolean;
};

/** An IPv6 host loses its brackets. */
export function splitNodeAddress(address: string): { host: string; port: number | undefined } {
  const [, host = address, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(address) ?? [];
  return { host: host.replace(/^\[(.*)\]$/, '$1'), port: port === undefined ? undefined : Number(port) };
}

/** The nodes of either spelling as a list. In a list too, a `host` may end in its port. */
export function listNodes(nodes: Upstream['nodes']): UpstreamNode[] {
  if (!Array.isArray(nodes))
    return Object.entries(nodes ?? {}).map(([address, weight]) => ({ ...splitNodeAddress(address), weight }));
  return nodes.map((node) => {
    const { host, port } = splitNodeAddress(node.host);
    return port === undefined ? { ...node, host } : { ...node, host, port };
  });
}
