// How connections are accepted and requests are passed on.
// biome-ignore-all format: a table reads best with one shape for every row
// biome-ignore-all lint/nursery/useExplicitReturnType: the table is the source of the type

import { TLS_VERSIONS } from '../../../model/upstream.ts';
import { XRPC_PROTOCOLS } from '../../../model/xrpc.ts';
import type { FlagReader } from '../reader.ts';
import { address, cidr, cipherList, headerName, hostOrAddress, listener, nameServer, namespacedName, oneOf, orWord, proxiedListener, toggle } from '../values.ts';

export function listenerFlags(flag: FlagReader) {
  flag.beginGroup('Listeners and ports');
  return {
    http: flag.one('http', listener, ':9080',
      'The port or address for HTTP/1.1 and cleartext HTTP/2.'),
    https: flag.one('https', listener, ':9443',
      'The port or address for HTTPS, with HTTP/1.1 and HTTP/2.'),
    extraHttp: flag.list('extra-http', address, [],
      'Another port or address for HTTP.'),
    extraHttps: flag.list('extra-https', address, [],
      'Another port or address for HTTPS.'),
    tcp: flag.list('tcp', address, [],
      'A port or address for TCP stream routes and TLS passthrough.'),
    tcpTls: flag.list('tcp-tls', address, [],
      'A port or address for TCP stream routes, with TLS termination.'),
    udp: flag.list('udp', address, [],
      'A port or address for UDP stream routes.'),
    status: flag.one('status', listener, ':9091',
      'The port or address for health probes (`/healthz`, `/readyz`) and Prometheus metrics (`/metrics`). `/status` and `/status/ready` are aliases of the probes.'),
    probes: flag.one('probes', listener, 'off',
      'Another port or address for the health probes, without the metrics.'),
    control: flag.one('control', listener, '127.0.0.1:9090',
      'The port or address for the dashboard and the Control API.'),
    controlHosts: flag.list('control-host', hostOrAddress, [],
      'Host names that the dashboard and the Control API accept, besides `localhost` and IP addresses.'),
  };
}

export function tlsFlags(flag: FlagReader) {
  flag.beginGroup('TLS');
  return {
    defaultSslCertificate: flag.optional('default-ssl-certificate', namespacedName,
      'The TLS Secret with the default certificate, for unknown hosts and clients with no SNI. If unset: a self-signed one.'),
    tls: {
      protocols: flag.list('tls-protocol', oneOf(...TLS_VERSIONS), [],
        'The TLS versions to accept, unless a certificate lists its own. If unset: 1.2 and 1.3.'),
      ciphers: flag.optional('tls-ciphers', cipherList,
        "The cipher suites for TLS 1.2 and older, as an OpenSSL list. If unset: Node's."),
      tickets: flag.optional('tls-tickets', toggle,
        'TLS session tickets. If unset: on.'),
      rejects_unknown_names: flag.optional('tls-reject-unknown-names', toggle,
        'Reject the TLS handshake when no certificate matches the SNI, instead of using the default certificate.'),
    },
  };
}

export function clientAddressFlags(flag: FlagReader) {
  flag.beginGroup('Real client IP');
  return {
    trustedProxies: flag.list('trusted-proxies', cidr, [],
      'The load balancers and proxies whose `X-Forwarded-*` headers are trusted.'),
    proxyProtocol: flag.list('proxy-protocol', proxiedListener, [],
      'The listeners, by flag name or port, that require the PROXY protocol from `--trusted-proxies`.'),
    realIp: {
      header: flag.one('real-ip-header', orWord(headerName, 'off'), 'X-Forwarded-For',
        'The header that holds the real client IP address.'),
      from: flag.list('real-ip-from', cidr, [],
        'The proxies whose `--real-ip-header` is trusted. If unset: `--trusted-proxies`.'),
      isRecursive: flag.one('real-ip-recursive', toggle, 'on',
        "Skip trusted proxies in that header to find the client IP. With `off`, the header's last address is the client."),
    },
  };
}

export function proxyFlags(flag: FlagReader) {
  flag.beginGroup('Proxying');
  return {
    proxy: {
      dropsPathParameters: flag.one('ignore-path-parameters', toggle, 'off',
        'Match `/a;x/b` as `/a/b`, as a Java servlet does, and answer `/..;/` with 400. The backend gets the original path.'),
      dropsTrailingSlash: flag.one('ignore-trailing-slash', toggle, 'off',
        'Match `/a/` as `/a`. The backend gets the original path.'),
      upstreamStatusHeader: flag.one('upstream-status-header', oneOf('errors', 'all', 'off'), 'errors',
        'Which responses get `X-APISIX-Upstream-Status`, with the status of each attempt. `errors` means 5xx only.'),
      listsPlugins: flag.one('plugins-header', toggle, 'off',
        'For debugging: add the response header `Apisix-Plugins`, with the plugins and phases that ran.'),
    },
    checksHealth: flag.one('health-checks', toggle, 'on',
      'Upstream health checks. `off` disables the `checks` of every upstream.'),
    resolvers: flag.list('resolver', nameServer, [],
      'DNS servers for resolving backends and the services that plugins call. If unset: those of `/etc/resolv.conf`.'),
    xrpcProtocols: flag.list('xrpc-protocol', oneOf(...XRPC_PROTOCOLS), [...XRPC_PROTOCOLS],
      'The xRPC protocols that a stream route may name in `protocol`.'),
    leanHttp: flag.optional('lean-http', oneOf('on', 'off'),
      'Deprecated. It has no effect.'),
  };
}
