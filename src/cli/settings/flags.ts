// Every flag of `serve`. One entry here gives a flag, its variable, its key in the file, its help and its line in
// docs/configuration.md (`npm run generate -- configuration`).
import { DEFAULT_LIMITS } from '../../engine/limits.ts';
import { MOST_AUTOMATIC_WORKERS } from '../../engine/threads/cpu-count.ts';
import type { FlagReader } from './reader.ts';
import {
  address,
  cidr,
  className,
  duration,
  hostOrAddress,
  integer,
  matching,
  nameServer,
  namespace,
  namespacedName,
  objectName,
  oneOf,
  orWord,
  path,
  size,
} from './values.ts';

const listener = orWord(address, 'off');
const seconds = (milliseconds: number): string => `${milliseconds / 1000}s`;

// biome-ignore format: a table reads best with one shape for every row
// biome-ignore lint/nursery/useExplicitReturnType: the table is the source of the type
export function readFlags(flag: FlagReader) {
  return {
    manifests: flag.list('manifests', path, [],
      'Serve from these files and folders, and watch them, instead of a cluster.'),
    kubeconfig: flag.optional('kubeconfig', path,
      "The cluster to serve. Without it: `KUBECONFIG`, then the pod's service account, then `~/.kube/config`."),
    namespaces: flag.list('namespace', namespace, [],
      'Read only these namespaces.'),
    ownNamespace: flag.optional('own-namespace', namespace,
      "The namespace that Portico runs in. Without it: the service account's, or else `default`."),
    ingressClasses: flag.list('ingress-class', className, ['apisix'],
      'Class names to serve.'),
    tenancy: flag.one('tenancy', oneOf('open', 'strict'), 'open',
      "`strict` keeps each namespace from using or disturbing another's objects."),
    pluginEnv: flag.list('plugin-env', matching('NAME', /^\w+$/, 'must be the name of a variable'), [],
      "Variables that any plugin's configuration may read, as `$env://NAME` or `$env://NAME/MEMBER`."),

    http: flag.one('http', listener, ':9080',
      'Plain HTTP/1.1 and HTTP/2.'),
    https: flag.one('https', listener, ':9443',
      'HTTP/1.1 and HTTP/2 over TLS.'),
    tcp: flag.list('tcp', address, [],
      'A listener for TCP stream routes, and for TLS that passes through.'),
    tcpTls: flag.list('tcp-tls', address, [],
      'A listener for TCP stream routes that ends TLS.'),
    udp: flag.list('udp', address, [],
      'A listener for UDP stream routes.'),
    status: flag.one('status', listener, ':9091',
      '`/healthz`, `/readyz` and `/metrics`.'),
    control: flag.one('control', listener, '127.0.0.1:9090',
      'Control API and dashboard.'),
    leanHttp: flag.one('lean-http', oneOf('on', 'off'), 'on',
      '`off` leaves all of HTTP/1.1 to `node:http` and undici, which is slower.') === 'on',
    trustedProxies: flag.list('trusted-proxies', cidr, [],
      'Clients whose `X-Forwarded-*` headers are believed.'),
    proxyProtocol: flag.list('proxy-protocol', oneOf('http', 'https', 'tcp', 'tcp-tls'), [],
      'Listeners on which `--trusted-proxies` must start with a PROXY header.'),
    resolvers: flag.list('resolver', nameServer, [],
      'DNS servers for the names of backends. Without it: those of `/etc/resolv.conf`.'),

    writeStatus: flag.one('write-status', oneOf('on', 'off'), 'on',
      '`off` writes no status and no Event, and takes no Lease: for running beside another controller.') === 'on',
    publishService: flag.optional('publish-service', namespacedName,
      "The Service whose load balancer addresses, or else external IPs, go in each Ingress's status."),
    publishAddresses: flag.list('publish-address', hostOrAddress, [],
      "IP addresses or host names for each Ingress's status. They win over `--publish-service`."),
    leaseName: flag.one('lease-name', objectName, 'portico',
      "The Lease, in Portico's own namespace, whose holder writes statuses."),
    webhook: flag.one('webhook', listener, 'off',
      'The validating admission webhook, at `/validate` over TLS.'),
    webhookCertDir: flag.optional('webhook-cert-dir', path,
      "A folder with the webhook's `tls.crt` and `tls.key`, which are read again when they change."),

    accessLog: flag.one('access-log', oneOf('json', 'text', 'off'), 'json',
      'The format of the access log, on standard output.'),
    logLevel: flag.one('log-level', oneOf('debug', 'info', 'warn', 'error'), 'info',
      'The least grave entries of the log, on standard error.'),

    workers: flag.one('workers', orWord(integer(1, 256), 'auto'), 'auto',
      `Serving threads. \`auto\` is the CPU limit rounded up, or the cores, and at most ${MOST_AUTOMATIC_WORKERS}.`),
    workerTimeout: flag.one('worker-timeout', duration('1s', '1h'), '30s',
      'A serving thread that is stuck for this long is replaced.'),
    shutdownDelay: flag.one('shutdown-delay', duration('0s', '1h'), '0s',
      'How long to keep accepting after SIGTERM, while `/readyz` fails.'),
    shutdownTimeout: flag.one('shutdown-timeout', duration('0s', '24h'), '20s',
      'How long requests in flight may then take.'),

    limits: {
      connections: flag.one('max-connections', integer(1, 10_000_000), String(DEFAULT_LIMITS.connections),
        'Open client connections for each worker. Further ones are closed at once.'),
      requests: flag.one('max-requests', integer(1, 10_000_000), String(DEFAULT_LIMITS.requests),
        'Requests in flight for each worker. Further ones get 503.'),
      headerBytes: flag.one('max-header-size', size('1Ki', '1Mi'), `${DEFAULT_LIMITS.headerBytes / 1024}Ki`,
        'The head of a request or of a reply. A larger request gets 431.'),
      headerTime: flag.one('header-timeout', duration('100ms', '1h'), seconds(DEFAULT_LIMITS.headerTime),
        "For the TLS handshake, and for a request's head to arrive."),
      clientSilence: flag.one('client-timeout', duration('100ms', '24h'), seconds(DEFAULT_LIMITS.clientSilence),
        'Silence of a client that is sending a body or should be reading one.'),
      keepAliveTime: flag.one('keep-alive-timeout', duration('100ms', '24h'), seconds(DEFAULT_LIMITS.keepAliveTime),
        "Between requests on a connection. Keep it above the load balancer's."),
      streamIdleTime: flag.one('tcp-idle-timeout', duration('100ms', '168h'), seconds(DEFAULT_LIMITS.streamIdleTime),
        'Silence of a TCP stream whose upstream has no `timeout`.'),
      udpIdleTime: flag.one('udp-idle-timeout', duration('100ms', '24h'), seconds(DEFAULT_LIMITS.udpIdleTime),
        'Silence of a UDP session whose upstream has no `timeout`.'),
      udpSessions: flag.one('max-udp-sessions', integer(1, 1_000_000), String(DEFAULT_LIMITS.udpSessions),
        'Sessions of each UDP listener. Each holds a socket.'),
    },
    sharedSizes: {
      counters: flag.one('shared-counters', integer(1, 2 ** 25), String(2 ** 18),
        'Keys that all rate limits together can count at one time.'),
      dictionaryBytes: flag.one('shared-dictionary-size', size('4Ki', '2Gi'), '64Mi',
        'Memory for the other state that plugins share between workers.'),
    },
  };
}
