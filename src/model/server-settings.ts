// What the operator sets for the whole process, and may change while it serves. There is at most one.

import type { TLS_VERSIONS } from './upstream.ts';

export interface ServerTls {
  /** For the names whose ssl object lists none. */
  protocols?: (typeof TLS_VERSIONS)[number][] | undefined;
  /** An OpenSSL cipher list, for TLS 1.2 and older. */
  ciphers?: string | undefined;
  curves?: string | undefined;
  tickets?: boolean | undefined;
  session_seconds?: number | undefined;
  staples_ocsp?: boolean | undefined;
  /** No handshake for a name that has neither a certificate nor routes that own it. */
  rejects_unknown_names?: boolean | undefined;
}

export interface AccessLogSettings {
  /** As nginx's `log_format` takes it. */
  format?: string | undefined;
  escape?: 'json' | 'none' | undefined;
  /** Whole targets, with their queries, that get no line. A `pattern` is a regex. */
  skip?: { exact: string[]; patterns: string[] } | undefined;
  omits_requests?: boolean | undefined;
  omits_streams?: boolean | undefined;
}

export interface ServerSettings {
  /** Every client of the HTTP and HTTPS ports starts with a PROXY header, which is believed from these ranges. */
  proxy_protocol_from?: string[] | undefined;
  /** Times are in milliseconds. */
  limits?: {
    headerBytes?: number;
    headerTime?: number;
    clientSilence?: number;
    keepAliveTime?: number;
    keepAliveRequests?: number;
    streamIdleTime?: number;
  };
  tls?: ServerTls;
  access_log?: AccessLogSettings;
}

export const LOG_VARIABLE = /\$(?:\{(\w+)\}|(\w+))/g;

/** The variables of ingress-nginx's log that plugins do not have, or have with another meaning. */
// biome-ignore format: one family a line
export const INGRESS_LOG_VARIABLES = [
  'namespace', 'ingress_name', 'service_name', 'service_port', 'location_path', 'server_name',
  'proxy_upstream_name', 'proxy_alternative_upstream_name', 'proxy_host',
  'req_id', 'the_real_ip', 'best_http_host', 'pass_access_scheme', 'proxy_protocol_addr',
  'upstream_response_length', 'upstream_connect_time', 'request_time', 'upstream_header_time', 'upstream_response_time',
] as const;
