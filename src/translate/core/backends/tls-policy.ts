// What a BackendTLSPolicy, and a Gateway's client certificate, do to the upstream of a Gateway's route.
import type { Upstream } from '../../../model/upstream.ts';
import { keyPairOf } from '../certificates/secrets.ts';
import type { Environment } from '../environment.ts';
import { NoteType } from '../notes.ts';
import type { ServiceBackend } from '../upstream-request.ts';
import { compact } from '../values.ts';

export interface BackendTls {
  policy: string;
  /** Absent if the policy is invalid. Without `ca`, the system's authorities are trusted. */
  validation?: { hostname: string; ca?: string; subjectAltNames?: Upstream['subject_alt_names'] };
}

export const BACKEND_TLS = new NoteType<BackendTls>('backend-tls');

export const policySubject = (namespace: string, service: string, portName = ''): string =>
  `${namespace}/${service}:${portName}`;

const WITH_TLS = { http: 'https', h2c: 'grpcs', grpc: 'grpcs', tcp: 'tls' } as const;

function withTls(scheme: Upstream['scheme'] = 'http'): Upstream['scheme'] {
  return scheme === 'http' || scheme === 'h2c' || scheme === 'grpc' || scheme === 'tcp' ? WITH_TLS[scheme] : scheme;
}

/** An upstream that cannot connect as safely as was asked has no nodes. */
export function forGateway(
  environment: Environment,
  { namespace, name, gateway }: ServiceBackend,
  portName: string | null | undefined,
  plain: Upstream,
): Upstream {
  if (!gateway) return plain;
  const upstream = { ...plain };
  if (gateway.isGrpc) upstream.scheme = plain.scheme === 'https' || plain.scheme === 'grpcs' ? 'grpcs' : 'grpc';
  const policy =
    (portName ? BACKEND_TLS.read(environment, policySubject(namespace, name, portName)) : undefined) ??
    BACKEND_TLS.read(environment, policySubject(namespace, name));
  if (!policy) return upstream;
  const { validation } = policy;
  const { clientCertificate } = gateway;
  const pair = typeof clientCertificate === 'object' ? keyPairOf(environment.lookup, clientCertificate) : undefined;
  if (!validation || clientCertificate === 'invalid' || (pair && 'cause' in pair)) return { nodes: [] };
  const { hostname, ca, subjectAltNames } = validation;
  return compact({
    ...upstream,
    scheme: withTls(upstream.scheme),
    tls: compact({ verify: true, server_name: hostname, ca, client_cert: pair?.cert, client_key: pair?.key }),
    subject_alt_names: subjectAltNames,
  });
}
