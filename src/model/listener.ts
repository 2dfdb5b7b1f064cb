/** `tcp` and `tls` serve stream routes. `tls` and `https` end TLS. */
export type ListenerKind = 'http' | 'https' | 'tcp' | 'tls';

export type ListenerProtocol = ListenerKind | 'udp';

export const transportOf = (protocol: ListenerProtocol): 'tcp' | 'udp' => (protocol === 'udp' ? 'udp' : 'tcp');

export interface ClientValidation {
  /** The authorities, in PEM. If it is empty, no client is admitted. */
  ca: string;
  /** A client with no certificate, or a bad one, is served all the same. */
  insecure_fallback?: boolean;
}

/**
 * A listener of a Gateway. Only translation makes one. Its id shows in logs and metrics.
 *
 * Of the listeners on a port, the one with the most specific hostname takes a request, and only its routes count.
 * A port serves `http`, or `tcp`, or any mix of `https` and `tls`; `udp` has port numbers of its own. Where listeners
 * disagree, the oldest decides and the others are not served. Listeners with the same port and hostname, as those of
 * several Gateways on a shared port may be, pool their routes.
 */
export interface Listener {
  protocol: ListenerProtocol;
  /** For `tls`: the SNI picks the route, and TLS is left to the backend. */
  passthrough?: boolean;
  /**
   * The container's port, which is opened at run time unless a flag has opened it. `http` and `https` stand for the
   * ports of `--http-listen` and `--https-listen`. On a flag's port, the listener's routes compete with those that name
   * no listener in the usual order: by host, then by path.
   */
  port: number | 'http' | 'https';
  /** The port that clients dial, for redirects and `X-Forwarded-Port`. */
  external_port: number;
  /** In lower case. `*.example.com` covers one label or more. Without it, any host. */
  hostname?: string;
  /** In PEM, served whatever names they hold. A listener that ends TLS and has none refuses the handshake. */
  certificates?: { cert: string; key: string }[];
  /** Turns on mutual TLS. */
  client_validation?: ClientValidation;
  /** Its Gateway, as `NAMESPACE/NAME`. Global rules and consumers can be kept to a group. */
  group: string;
}

/** The group of the routes that name no listener. */
export const DEFAULT_GROUP = '';

export interface Attached {
  /** The ids of the listeners that it serves on, and on no others. Without it, it serves on those of the flags. */
  listeners?: string[];
}

export interface GroupScoped {
  /** It counts only on listeners of these groups, of which `DEFAULT_GROUP` may be one. Without it, on all. */
  listener_groups?: string[];
}

export const countsInGroup = ({ listener_groups }: GroupScoped, group: string): boolean =>
  listener_groups?.includes(group) ?? true;
