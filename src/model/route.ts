import type { Written } from '../base/schema.ts';
import {
  anyOneOf,
  descriptiveFields,
  enabledSchema,
  HTTP_METHODS,
  hostSchema,
  hostsSchema,
  idSchema,
  notBoth,
  pluginsSchema,
  portSchema,
  timeoutSchema,
} from './fields.ts';
import { upstreamSchema } from './upstream.ts';

const uri = { type: 'string', minLength: 1, maxLength: 4096 } as const;
const address = { description: 'An IP address or a CIDR range.', type: 'string' } as const;
const targetFields = { plugins: pluginsSchema, upstream: upstreamSchema, upstream_id: idSchema } as const;

export const routeSchema = {
  type: 'object',
  properties: {
    ...descriptiveFields,
    ...targetFields,
    uri,
    uris: { type: 'array', items: uri, minItems: 1, uniqueItems: true },
    host: hostSchema,
    hosts: hostsSchema,
    methods: { type: 'array', items: { enum: HTTP_METHODS }, uniqueItems: true },
    remote_addr: address,
    remote_addrs: { type: 'array', items: address, minItems: 1, uniqueItems: true },
    vars: { description: 'Conditions over variables, which must all hold.', type: 'array' },
    filter_func: { description: 'A Lua function of the variables.', type: 'string', pattern: '^function' },
    priority: { type: 'integer', default: 0 },
    timeout: timeoutSchema,
    plugin_config_id: idSchema,
    service_id: idSchema,
    enable_websocket: { type: 'boolean' },
    status: enabledSchema,
  },
  allOf: [
    { oneOf: [{ required: ['uri'] }, { required: ['uris'] }] },
    notBoth('host', 'hosts'),
    notBoth('remote_addr', 'remote_addrs'),
    anyOneOf('upstream', 'upstream_id', 'service_id', 'plugins', 'plugin_config_id'),
  ],
  additionalProperties: false,
} as const;

/** A path in which no character is special. */
export interface LiteralPath {
  /** `segments` is an Ingress's `Prefix`: whole segments, whatever the trailing slash. `prefix` is any string prefix. */
  type: 'exact' | 'segments' | 'prefix';
  path: string;
}

interface WeightedTarget {
  upstream_id: string;
  weight: number;
}

/** What translation can say of a route and APISIX's own fields cannot. */
interface RouteExtensions {
  /** In place of `uris`. */
  paths?: LiteralPath[];
  /**
   * In place of `uris`: a regex that ignores case and is anchored at the start. It is tried after exact paths, and
   * among other regexes and prefixes by the length of its text.
   */
  path_regex?: string;
  /** Requests for its hosts never go on to a wider host, but for the last resort of any host. */
  owns_hosts?: boolean;
  /** `*.host` covers one label, not any depth. */
  one_label_wildcards?: boolean;
  /** Tried only after every other route, of any host, has failed. */
  last_resort?: boolean;
  /** In place of `upstream_id`. A target is chosen before a node; one that is missing answers 503 for its share. */
  targets?: WeightedTarget[];
  /** The route matches as usual and answers 503. The text says why. */
  closed?: string;
  /** Only consumers of this tenant count on this route. */
  tenant?: string;
}

export type Route = Written<typeof routeSchema> & RouteExtensions;

export const serviceSchema = {
  type: 'object',
  properties: { ...descriptiveFields, ...targetFields, hosts: hostsSchema, enable_websocket: { type: 'boolean' } },
  additionalProperties: false,
} as const;

export type Service = Written<typeof serviceSchema>;

export const streamRouteSchema = {
  type: 'object',
  properties: {
    ...descriptiveFields,
    ...targetFields,
    remote_addr: address,
    server_addr: address,
    server_port: portSchema,
    sni: hostSchema,
    tls_passthrough: { description: 'Match the SNI, and leave TLS to the backend.', type: 'boolean' },
    service_id: idSchema,
  },
  additionalProperties: false,
} as const;

export type StreamRoute = Written<typeof streamRouteSchema> &
  Pick<RouteExtensions, 'closed'> & { transport?: 'tcp' | 'udp' };
