// The keys of ingress-nginx's ConfigMap that Portico does not act on. Those that it honours are in names.ts.
import { advise } from './names.ts';

/** They size nginx's memory, tables and system calls. No client or backend can tell their values apart. */
// biome-ignore format: one family a line
export const INTERNAL_KEYS: ReadonlySet<string> = new Set([
  'client-body-buffer-size', 'client-header-buffer-size', 'proxy-buffers-number', 'proxy-busy-buffers-size',
  'proxy-max-temp-file-size', 'grpc-buffer-size-kb', 'ssl-buffer-size', 'ssl-session-cache', 'ssl-session-cache-size',
  'map-hash-bucket-size', 'server-name-hash-bucket-size', 'server-name-hash-max-size', 'variables-hash-bucket-size',
  'variables-hash-max-size', 'proxy-headers-hash-bucket-size', 'proxy-headers-hash-max-size', 'lua-shared-dicts',
  'worker-cpu-affinity', 'max-worker-open-files', 'reuse-port', 'enable-multi-accept', 'enable-aio-write',
  'enable-serial-reloads', 'access-log-params', 'opentelemetry-config',
]);

const [ON, OFF] = [/^(1|t|true)$/i, /^(0|f|false)$/i];
const STANDARD_OUTPUT = /^\/(dev\/stdout|var\/log\/nginx\/access\.log)$/;
const each = (names: string, values: RegExp): [string, RegExp][] => names.split(' ').map((name) => [name, values]);

/** The values that ask for what Portico always does. Any other gets the key's advice. */
export const FIXED_VALUES: ReadonlyMap<string, RegExp> = new Map([
  ...each('use-http2 enable-underscores-in-headers enable-access-log-for-default-backend', ON),
  ...each('proxy-ssl-location-only proxy-stream-next-upstream', ON),
  ...each('server-tokens strict-validate-path-type ssl-early-data retry-non-idempotent', OFF),
  ...each('use-geoip use-geoip2 enable-syslog disable-ipv6 disable-ipv6-dns enable-auth-access-log', OFF),
  ...each('proxy-add-original-uri-header use-port-in-redirects disable-proxy-intercept-errors', OFF),
  ...each('enable-vts-status enable-opentracing upstream-hash-by-subset', OFF),
  ...each('access-log-path http-access-log-path stream-access-log-path', STANDARD_OUTPUT),
  ['error-log-path', /^\/(dev\/stderr|var\/log\/nginx\/error\.log)$/],
  ['error-log-level', /^(info|notice)$/],
  ['annotations-risk-level', /^critical$/i],
  ['worker-processes', /^auto$/],
  ['proxy-http-version', /^1\.1$/],
  ['http2-max-concurrent-streams', /^128$/],
  ['limit-conn-zone-variable', /^\$(binary_)?remote_addr$/],
  ['forwarded-host-header', /^x-forwarded-host$/i],
]);

const JAEGER =
  'collector-host collector-port endpoint service-name propagation-format sampler-type sampler-param sampler-host sampler-port trace-context-header-name debug-header baggage-header trace-baggage-header-prefix tracer-baggage-header-prefix';
const ZIPKIN = 'collector-host collector-port service-name sample-rate';
const DATADOG =
  'collector-host collector-port service-name environment operation-name-override priority-sampling sample-rate';
const prefixed = (prefix: string, names: string): string => names.replace(/\S+/g, `${prefix}-$&`);

/** What to do instead. */
export const IGNORED_KEYS = advise({
  'worker-processes': 'use --workers',
  'max-worker-connections': 'use --max-connections',
  'worker-shutdown-timeout': 'use --shutdown-timeout',
  'error-log-level debug-connections': 'use --log-level',
  'error-log-path': 'use --log-file',
  'access-log-path http-access-log-path stream-access-log-path': 'use --access-log-file',
  'enable-syslog syslog-host syslog-port': 'use the syslog plugin in an ApisixGlobalRule',
  'log-format-stream': "TCP and UDP sessions are logged in Portico's format; choose it with --access-log",
  'enable-access-log-for-default-backend': 'requests that match no rule are logged too; remove it',
  'enable-auth-access-log': 'calls to auth services have no line of their own; remove it',
  'bind-address disable-ipv6': 'give the address in --http and --https',
  'disable-ipv6-dns': 'a name is looked up in both families; remove it',
  'nginx-status-ipv4-whitelist nginx-status-ipv6-whitelist':
    "there is no nginx_status page; scrape /metrics, and guard it with the chart's networkPolicy",
  'annotations-risk-level':
    'every annotation is read; set allow-snippet-annotations to "false", or use an admission policy',
  'enable-vts-status': 'scrape /metrics',
  'server-tokens': 'Portico never sends its version; remove it',
  'strict-validate-path-type': 'a path may hold any character; limit paths with an admission policy',
  'enable-underscores-in-headers ignore-invalid-headers':
    'a header name may hold underscores, and one that HTTP forbids gets 400; remove it',
  'use-http2': 'HTTP/2 is always offered; remove it',
  'http2-max-concurrent-streams': 'a connection has at most 128 streams; remove it',
  'http2-max-field-size http2-max-header-size': 'use large-client-header-buffers',
  'http2-max-requests': 'use keep-alive-requests',
  'proxy-protocol-header-timeout': 'client-header-timeout covers the PROXY header; set that',
  'forwarded-for-proxy-protocol-header forwarded-host-header':
    'only forwarded-for-header and X-Forwarded-Host are read; have the load balancer send those',
  'ssl-early-data': 'early data is never accepted; remove it',
  'ssl-dh-param': 'DHE ciphers are not offered; use those with ECDHE',
  'ssl-session-ticket-key': 'each pod makes and rotates its own keys; remove it',
  'retry-non-idempotent': 'such a request is never sent twice; remove it',
  'proxy-http-version': 'backends get HTTP/1.1; remove it',
  'proxy-ssl-location-only': "an Ingress's proxy-ssl annotations cover only its own paths; remove it",
  'proxy-add-original-uri-header': 'set X-Original-URI to $request_uri in the ConfigMap of proxy-set-headers',
  'upstream-keepalive-time': 'use upstream-keepalive-requests to retire connections',
  'proxy-stream-next-upstream proxy-stream-next-upstream-timeout proxy-stream-next-upstream-tries':
    'a failed connection is tried on each other pod; set retries in an ApisixUpstream',
  'proxy-stream-responses': 'a UDP session ends when it is idle; use --udp-idle-timeout',
  'limit-conn-zone-variable': "limits go by the client's address; use the limit-conn plugin for another key",
  'use-geoip use-geoip2 geoip2-autoreload-in-minutes': 'there is no GeoIP; have the load balancer add such headers',
  'gzip-disable': 'every client that accepts gzip gets it; remove it',
  'default-type': 'a reply with no Content-Type gets none; have the backend send one',
  'use-port-in-redirects': 'redirects to HTTPS carry no port; remove it',
  'disable-proxy-intercept-errors': 'set the annotation of this name on each Ingress',
  'app-root preserve-trailing-slash upstream-hash-by upstream-hash-by-subset upstream-hash-by-subset-size':
    'set the annotation of this name on each Ingress',
  [`enable-opentracing opentracing-operation-name opentracing-location-operation-name opentracing-trust-incoming-span ${prefixed('jaeger', JAEGER)} ${prefixed('zipkin', ZIPKIN)} ${prefixed('datadog', DATADOG)}`]:
    'ingress-nginx has dropped OpenTracing too; use enable-opentelemetry',
});

/** Keys of F5's controller, and names of nginx's directives, that are often written here. */
export const MISTAKEN_KEYS = advise({
  'client-max-body-size body-size': 'use proxy-body-size',
  'enable-gzip gzip': 'use use-gzip',
  'proxy-protocol real-ip-header': 'use use-proxy-protocol or forwarded-for-header',
  'set-real-ip-from': 'use proxy-real-ip-cidr',
  'keepalive-timeout': 'use keep-alive',
  'worker-connections': 'use --max-connections',
  'ssl-prefer-server-ciphers': "the server's order always decides, so remove it",
});
