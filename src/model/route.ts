import type { JsonObject } from '../base/json.ts';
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
import type { Filter } from './filters.ts';
import type { Attached } from './listener.ts';
import { upstreamSchema } from './upstream.ts';
import { xrpcSchema } from './xrpc.ts';

const uri = { type: 'string', minLength: 1, maxLength: 4096 } as const;
const address = { description: 'An IP address or a CIDR range.', type: 'string' } as const;
const targetFields = {
  plugins: pluginsSchema,
  upstream: upstreamSchema,
  upstream_id: { ...idSchema, description: 'A shared upstream. It wins over upstream.' },
} as const;

export const routeSchema = {
  type: 'object',
  properties: {
    ...descriptiveFields,
    ...targetFields,
    uri: { ...uri, description: 'The path. It is exact unless it has a star or a :name segment, as in /api/*.' },
    uris: { description: 'Several paths, in place of uri.', type: 'array', items: uri, minItems: 1, uniqueItems: true },
    host: { ...hostSchema, description: 'The host to match. *.example.com covers any depth. Any host if omitted.' },
    hosts: { ...hostsSchema, description: 'Several hosts, in place of host.' },
    methods: { description: 'Any method if omitted.', type: 'array', items: { enum: HTTP_METHODS }, uniqueItems: true },
    remote_addr: address,
    remote_addrs: { type: 'array', items: address, minItems: 1, uniqueItems: true },
    vars: { description: 'Conditions over variables, which must all hold.', type: 'array' },
    filter_func: { description: 'A Lua function of the variables.', type: 'string', pattern: '^function' },
    script: {
      description: 'A Lua chunk that returns a table of phases, in place of `plugins`.',
      type: 'string',
      minLength: 10,
      maxLength: 102_400,
    },
    script_id: { ...idSchema, description: 'A name for `script`, which dashboards keep here.' },
    priority: { description: 'Among routes with the same host and path, higher wins.', type: 'integer', default: 0 },
    timeout: timeoutSchema,
    plugin_config_id: { ...idSchema, description: "A plugin config to apply. The route's own plugins win." },
    service_id: { ...idSchema, description: 'A service, whose hosts, plugins and upstream the route inherits.' },
    enable_websocket: { description: 'Forward WebSocket upgrades.', type: 'boolean' },
    status: enabledSchema,
  },
  allOf: [
    { oneOf: [{ required: ['uri'] }, { required: ['uris'] }] },
    notBoth('host', 'hosts'),
    notBoth('remote_addr', 'remote_addrs'),
    notBoth('script', 'plugins'),
    notBoth('script', 'plugin_config_id'),
    anyOneOf('upstream', 'upstream_id', 'service_id', 'plugins', 'plugin_config_id', 'script'),
  ],
  additionalProperties: false,
} as const;

/** A path in which no character is special. */
export interface LiteralPath {
  /** `segments` is an Ingress's `Prefix`: whole segments, whatever the trailing slash. `prefix` is any string prefix. */
  type: 'exact' | 'segments' | 'prefix';
  path: string;
}

/** A regex minds case, and must match the whole text. */
export interface TextMatch {
  type: 'exact' | 'regex';
  value: string;
}

export interface NamedMatch extends TextMatch {
  name: string;
}

interface Closable {
  /** Its requests are refused, and on a stream route its connections are closed. The text says why. */
  closed?: string;
  /** The status of the refusal. By default, 503. */
  closed_status?: number;
}

/** One backend of a route. A closed one refuses its share, once the route's plugins have admitted the request. */
export interface Target extends Closable {
  /** Only a closed target has none. If the upstream is missing or has no nodes, the answer is 503. */
  upstream_id?: string;
  /** 0 gets nothing. */
  weight: number;
  /** They run after the route's, and replace none of them. */
  plugins?: JsonObject;
  /** On an HTTP route only. */
  filters?: Filter[];
}

export interface RetryPolicy {
  /** Tries after the first, whatever the method and the number of nodes. */
  attempts: number;
  /** The statuses that lead to another try, as a failed connection and `attempt_timeout` do. */
  codes?: number[];
  /** The least number of seconds between two tries. */
  backoff?: number;
}

/** What translation can say of a route and APISIX's own fields cannot. A closed route matches as usual. */
interface RouteExtensions extends Attached, Closable {
  /** In place of `uris`. */
  paths?: LiteralPath[];
  /**
   * In place of `uris`: a regex that ignores case and is anchored at the start. It is tried after exact paths, and
   * among other regexes and prefixes by the length of its text.
   */
  path_regex?: string;
  /** In place of `uris`: a regex that minds case and must match the whole path. It ranks as `path_regex` does. */
  full_path_regex?: string;
  /** In place of `uris`: the route is for gRPC calls of this service and method. `{}` takes every call. */
  grpc?: { service?: TextMatch; method?: TextMatch };
  /** All must hold. A name ignores case and nothing else. The values of a repeated header are joined by commas. */
  headers?: NamedMatch[];
  /** All must hold. A name minds case, and its first value counts. */
  query?: NamedMatch[];
  /**
   * Ranks routes that tie on host, path and `priority`, before their age does: the first number that differs decides,
   * and the higher wins. An HTTPRoute's match has `[methods, headers, query parameters]`, each a count. A GRPCRoute's
   * has `[length of the service, length of the method, headers]`.
   */
  specificity?: number[];
  /** Requests for its hosts never go on to a wider host, but for the last resort of any host. */
  owns_hosts?: boolean;
  /** `*.host` covers one label, not any depth. */
  one_label_wildcards?: boolean;
  /** Tried only after every other route, of any host, has failed. */
  last_resort?: boolean;
  /** In place of `upstream_id`. One is chosen by weight after the `rewrite` phase. If all weigh 0, the answer is 503. */
  targets?: Target[];
  filters?: Filter[];
  /** Seconds for the whole exchange, with all its tries and the reply's body. Past them, the answer is 504. */
  request_timeout?: number;
  /** The same for one try. */
  attempt_timeout?: number;
  /** In place of the upstream's `retries`. */
  retry?: RetryPolicy;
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
    protocol: xrpcSchema,
  },
  additionalProperties: false,
} as const;

/** On a listener that it names, the listener says which transport it takes and whether TLS passes through. */
export type StreamRoute = Written<typeof streamRouteSchema> &
  Pick<RouteExtensions, 'closed' | 'listeners' | 'targets'> & {
    transport?: 'tcp' | 'udp';
    /** In place of `sni`. */
    snis?: string[];
  };
