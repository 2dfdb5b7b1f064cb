/** `tcp` and `tls` serve stream routes. `tls` and `https` end TLS. */
export type ListenerKind = 'http' | 'https' | 'tcp' | 'tls';
