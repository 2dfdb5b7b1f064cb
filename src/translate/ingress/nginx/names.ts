// How far Portico supports each annotation and ConfigMap key of ingress-nginx.
export const NGINX_PREFIX = 'nginx.ingress.kubernetes.io/';

/** Annotations whose default is the ConfigMap's key of the same name. */
// biome-ignore format: one family a line
export const INHERITED = [
  'ssl-redirect', 'force-ssl-redirect', 'proxy-body-size', 'load-balance', 'service-upstream', 'custom-http-errors',
  'proxy-connect-timeout', 'proxy-send-timeout', 'proxy-read-timeout',
  'proxy-next-upstream', 'proxy-next-upstream-timeout', 'proxy-next-upstream-tries',
  'proxy-redirect-from', 'proxy-redirect-to', 'proxy-cookie-domain', 'proxy-cookie-path',
  'whitelist-source-range', 'denylist-source-range',
  'enable-opentelemetry', 'opentelemetry-trust-incoming-span', 'opentelemetry-operation-name',
  'proxy-request-buffering', 'proxy-buffering', 'limit-rate', 'limit-rate-after', 'relative-redirects',
] as const;

/** Each is an annotation after `auth-`, and a key after `global-auth-`. */
// biome-ignore format: one family a line
const EXTERNAL_AUTH = [
  'url', 'method', 'signin', 'signin-redirect-param', 'response-headers', 'request-redirect',
  'cache-key', 'cache-duration', 'always-set-cookie',
] as const;

// biome-ignore format: one family a line
export const HONOURED_ANNOTATIONS = [
  ...INHERITED,
  ...EXTERNAL_AUTH.map((name) => `auth-${name}` as const),
  'use-regex', 'rewrite-target', 'x-forwarded-prefix', 'app-root', 'preserve-trailing-slash',
  'permanent-redirect', 'permanent-redirect-code', 'temporal-redirect', 'temporal-redirect-code',
  'from-to-www-redirect', 'server-alias', 'ssl-passthrough', 'enable-access-log',
  'backend-protocol', 'upstream-vhost', 'upstream-hash-by', 'default-backend', 'custom-headers',
  'disable-proxy-intercept-errors', 'upstream-hash-by-subset', 'upstream-hash-by-subset-size',
  'proxy-ssl-secret', 'proxy-ssl-verify', 'proxy-ssl-name', 'proxy-ssl-server-name',
  'proxy-ssl-ciphers', 'proxy-ssl-protocols', 'proxy-ssl-verify-depth',
  'affinity', 'affinity-mode', 'affinity-canary-behavior', 'session-cookie-name', 'session-cookie-path',
  'session-cookie-max-age', 'session-cookie-expires', 'session-cookie-domain', 'session-cookie-samesite',
  'session-cookie-secure', 'session-cookie-change-on-failure',
  'canary', 'canary-by-header', 'canary-by-header-value', 'canary-by-header-pattern', 'canary-by-cookie',
  'canary-weight', 'canary-weight-total',
  'enable-cors', 'cors-allow-origin', 'cors-allow-methods', 'cors-allow-headers', 'cors-allow-credentials',
  'cors-expose-headers', 'cors-max-age',
  'allowlist-source-range', 'satisfy', 'auth-type', 'auth-secret', 'auth-secret-type', 'auth-realm',
  'auth-proxy-set-headers', 'enable-global-auth',
  'auth-tls-secret', 'auth-tls-verify-client', 'auth-tls-verify-depth', 'auth-tls-match-cn',
  'auth-tls-pass-certificate-to-upstream', 'auth-tls-error-page',
  'limit-rps', 'limit-rpm', 'limit-burst-multiplier', 'limit-connections', 'limit-whitelist', 'limit-allowlist',
  'mirror-target', 'mirror-host', 'mirror-request-body',
] as const;

// biome-ignore format: one family a line
export const HONOURED_KEYS = [
  ...INHERITED,
  ...EXTERNAL_AUTH.map((name) => `global-auth-${name}` as const),
  'hsts', 'hsts-max-age', 'hsts-include-subdomains', 'hsts-preload', 'http-redirect-code', 'generate-request-id',
  'limit-req-status-code', 'limit-conn-status-code', 'block-cidrs', 'no-auth-locations', 'no-tls-redirect-locations',
  'add-headers', 'proxy-set-headers', 'hide-headers', 'allow-backend-server-header', 'global-allowed-response-headers',
  'use-gzip', 'gzip-level', 'gzip-types', 'gzip-min-length', 'allow-cross-namespace-resources',
  'use-forwarded-headers', 'enable-real-ip', 'forwarded-for-header', 'proxy-real-ip-cidr', 'compute-full-forwarded-for',
  'block-user-agents', 'block-referers', 'allow-snippet-annotations', 'annotation-value-word-blocklist',
  'enable-brotli', 'brotli-level', 'brotli-types', 'brotli-min-length',
  'upstream-keepalive-connections', 'upstream-keepalive-timeout', 'upstream-keepalive-requests',
  'otlp-collector-host', 'otlp-collector-port', 'otel-service-name', 'otel-sampler', 'otel-sampler-ratio',
  'otel-sampler-parent-based', 'otel-max-queuesize', 'otel-schedule-delay-millis', 'otel-max-export-batch-size',
  'use-proxy-protocol', 'keep-alive', 'keep-alive-requests', 'client-header-timeout', 'client-body-timeout',
  'proxy-buffer-size', 'large-client-header-buffers', 'proxy-stream-timeout',
  'ssl-protocols', 'ssl-ciphers', 'ssl-ecdh-curve', 'ssl-session-tickets', 'ssl-session-timeout', 'enable-ocsp',
  'ssl-reject-handshake',
  'log-format-upstream', 'log-format-escape-json', 'log-format-escape-none', 'skip-access-log-urls',
  'disable-access-log', 'disable-http-access-log', 'disable-stream-access-log',
] as const;

export type Name = (typeof HONOURED_ANNOTATIONS)[number] | (typeof HONOURED_KEYS)[number];

/** What to do about each name. */
type Advice = ReadonlyMap<string, string>;

export const advise = (groups: Record<string, string>): Advice =>
  new Map(Object.entries(groups).flatMap(([names, advice]) => names.split(' ').map((name) => [name, advice])));

const SNIPPET = 'is raw nginx configuration; replace it with annotations or plugins';
/** Translated in this dialect, and refused like the other guards in any other. */
export const SNIPPET_ANNOTATIONS = ['configuration-snippet', 'server-snippet', 'auth-snippet'];
const FIREWALL = 'needs ModSecurity; put a web application firewall in front';
const TUNING = "tunes nginx's internals; remove it";
const BUFFERS =
  'proxy-buffer-size proxy-buffers-number proxy-busy-buffers-size proxy-max-temp-file-size client-body-buffer-size proxy-http-version';

/** These may guard access, unless they are empty or false. */
export const GUARDING_ANNOTATIONS = advise({
  'configuration-snippet server-snippet auth-snippet stream-snippet': SNIPPET,
  'enable-modsecurity enable-owasp-core-rules modsecurity-snippet': FIREWALL,
});

export const GUARDING_KEYS = advise({
  'main-snippet http-snippet server-snippet location-snippet stream-snippet global-auth-snippet': SNIPPET,
  'enable-modsecurity enable-owasp-modsecurity-crs modsecurity-snippet': FIREWALL,
});

export const IGNORED_ANNOTATIONS = advise({
  [`${BUFFERS} connection-proxy-header http2-push-preload enable-rewrite-log`]: TUNING,
  'auth-keepalive auth-keepalive-share-vars auth-keepalive-requests auth-keepalive-timeout':
    'connections to the auth service are always kept; remove it',
  'ssl-ciphers ssl-prefer-server-ciphers': 'all hosts have the same ciphers; set ssl-ciphers in the ConfigMap',
  'session-cookie-conditional-samesite-none': 'every browser gets the same SameSite; remove it',
  'use-port-in-redirects': 'redirects to HTTPS carry no port; remove it',
  'enable-opentracing opentracing-trust-incoming-span enable-influxdb influxdb-measurement influxdb-port influxdb-host influxdb-server-name':
    'ingress-nginx has dropped it; use the opentelemetry or prometheus plugin in an ApisixGlobalRule',
  'secure-backends grpc-backend': 'ingress-nginx has dropped it; use backend-protocol',
  'add-base-url base-url-scheme session-cookie-hash': 'ingress-nginx has dropped it; remove it',
  'mirror-uri': 'ingress-nginx has dropped it; use mirror-target',
  'websocket-services': 'every path takes WebSockets; remove it',
  'modsecurity-transaction-id': 'there is no ModSecurity; remove it',
  'fastcgi-index fastcgi-params-configmap': 'there is no FastCGI; put an HTTP server in front of the application',
});

export const KNOWN_ANNOTATIONS: ReadonlySet<string> = new Set([
  ...HONOURED_ANNOTATIONS,
  ...GUARDING_ANNOTATIONS.keys(),
  ...IGNORED_ANNOTATIONS.keys(),
]);

/** Each of these annotations turns on something that limits access, and is honoured. */
// biome-ignore format: one family a line
export const HONOURED_GUARDS: readonly Name[] = [
  'allowlist-source-range', 'whitelist-source-range', 'denylist-source-range',
  'auth-type', 'auth-secret', 'auth-url', 'auth-tls-secret', 'auth-tls-verify-client', 'auth-tls-match-cn',
  'limit-rps', 'limit-rpm', 'limit-connections',
];

export const NGINX_GUARDS: readonly string[] = [...HONOURED_GUARDS, ...GUARDING_ANNOTATIONS.keys()];
