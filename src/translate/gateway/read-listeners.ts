// What the listeners of a Gateway or ListenerSet ask for, before they are given ports.
import { describeFault } from '../../base/problem.ts';
import { GATEWAY_GROUP } from '../../model/kubernetes/gateway/common.ts';
import { type ListenerSpec, listenerSchema } from '../../model/kubernetes/gateway/gateway.ts';
import type { Listener, ListenerProtocol } from '../../model/listener.ts';
import type { Refusal } from '../../model/status-facts.ts';
import { doubtsAbout } from '../core/certificates/key-pairs.ts';
import { claimHosts } from '../core/tenancy/boundaries.ts';
import { speaksForAll, type Translation } from '../core/translation.ts';
import { itemsOf, member, unique } from '../core/values.ts';
import { type ClientChecks, clientCheckOn } from './frontend-tls.ts';
import type { PortClaim } from './listener-conflicts.ts';
import { certificateOf, type Failure, fail } from './references.ts';

export const LISTENER = /^spec\.listeners\[\d+\]/;

const PROTOCOLS = new Map<string, { protocol: ListenerProtocol; kinds: string[] }>([
  ['HTTP', { protocol: 'http', kinds: ['HTTPRoute', 'GRPCRoute'] }],
  ['HTTPS', { protocol: 'https', kinds: ['HTTPRoute', 'GRPCRoute'] }],
  ['TLS', { protocol: 'tls', kinds: ['TLSRoute'] }],
  ['TCP', { protocol: 'tcp', kinds: ['TCPRoute'] }],
  ['UDP', { protocol: 'udp', kinds: ['UDPRoute'] }],
]);

export interface ReadListener {
  spec: ListenerSpec;
  field: string;
  kinds: string[];
  /** A listener that cannot serve still holds its port and hostname, so that no wider one takes its traffic. */
  claim?: PortClaim;
  tls: Pick<Listener, 'passthrough' | 'certificates' | 'client_validation'>;
  /** Why `Accepted` is False. */
  refusal?: Refusal;
  /** Why `ResolvedRefs` is False. */
  unresolved?: Failure | undefined;
  /** It has what it needs, but for a port. */
  isUsable: boolean;
}

/** The rules that the CRDs have in CEL. */
function checkShape(job: Translation, { protocol, hostname, tls }: ListenerSpec, field: string): void {
  if (hostname !== undefined && (protocol === 'TCP' || protocol === 'UDP'))
    job.error(`${field}.hostname`, `is not allowed with protocol ${protocol}`);
  if (tls && protocol !== 'HTTPS' && protocol !== 'TLS')
    job.error(`${field}.tls`, `is not allowed with protocol ${protocol}`);
  if (!tls && protocol === 'TLS') job.error(`${field}.tls`, 'is required with protocol TLS');
  if (tls?.mode === 'Passthrough' && protocol === 'HTTPS')
    job.error(`${field}.tls.mode`, 'must be Terminate with protocol HTTPS');
}

function readKinds(job: Translation, listener: ReadListener, possible: string[]): void {
  const written = listener.spec.allowedRoutes?.kinds ?? [];
  const kinds = written.flatMap(({ group = GATEWAY_GROUP, kind }, index) => {
    if (group === GATEWAY_GROUP && possible.includes(kind)) return kind;
    const cause = `${kind} cannot attach to a listener of protocol ${listener.spec.protocol}`;
    listener.unresolved = fail(job, `${listener.field}.allowedRoutes.kinds[${index}]`, cause, 'InvalidRouteKinds');
    return [];
  });
  listener.kinds = written.length > 0 ? unique(kinds) : possible;
  listener.isUsable = listener.kinds.length > 0;
}

function readCertificates(job: Translation, listener: ReadListener): void {
  const { tls: { certificateRefs = [] } = {}, hostname } = listener.spec;
  const parent = `${listener.field}.tls.certificateRefs`;
  const failures = certificateRefs.length > 0 ? [] : [fail(job, parent, 'is required', 'InvalidCertificateRef')];
  const certificates = certificateRefs.flatMap((reference, index) => {
    const field = `${parent}[${index}]`;
    const found = certificateOf(job, reference, field, 'InvalidCertificateRef');
    if ('reason' in found) {
      failures.push(found);
      return [];
    }
    for (const doubt of doubtsAbout(job.lookup, found.pair, 'server', hostname ? [hostname] : []))
      job.warn(field, doubt);
    return { cert: found.pair.cert, key: found.pair.key };
  });
  listener.tls.certificates = certificates;
  listener.unresolved = failures[0] ?? listener.unresolved;
  listener.isUsable &&= certificates.length > 0;
}

function readTls(job: Translation, listener: ReadListener, checks: ClientChecks): void {
  const { spec, field } = listener;
  for (const option of Object.keys(spec.tls?.options ?? {}))
    job.warn(`${field}.tls.options.${option}`, 'has no effect');
  if (spec.tls?.mode === 'Passthrough') {
    listener.tls.passthrough = true;
    if (spec.tls.certificateRefs?.length) job.warn(`${field}.tls.certificateRefs`, 'has no effect with Passthrough');
    return;
  }
  readCertificates(job, listener);
  const check = clientCheckOn(checks, spec.port);
  if (!check) return;
  listener.tls.client_validation = check.validation;
  listener.unresolved = check.failure ?? listener.unresolved;
  if (check.validation.ca !== '') return;
  listener.refusal = { reason: 'NoValidCACertificate', message: 'no CA for client certificates is usable' };
  listener.tls.certificates = [];
  listener.isUsable = false;
}

/** A listener takes all the traffic for its hostname, and one for TLS with no hostname sets everybody's certificate. */
function claimHostname(job: Translation, { spec: { hostname, protocol }, field }: ReadListener): void {
  if (speaksForAll(job) || (hostname === undefined && protocol !== 'HTTPS' && protocol !== 'TLS')) return;
  claimHosts(job, hostname === undefined ? [] : [hostname], `${field}.hostname`);
}

function readListener(job: Translation, listener: ReadListener, checks: ClientChecks, isPrivate: boolean): void {
  const { spec, field } = listener;
  const known = PROTOCOLS.get(spec.protocol);
  if (!known) {
    const cause = `must be one of ${[...PROTOCOLS.keys()].join(', ')}`;
    listener.refusal = fail(job, `${field}.protocol`, cause, 'UnsupportedProtocol');
    return;
  }
  checkShape(job, spec, field);
  if (!isPrivate) claimHostname(job, listener);
  const fault = job.failures.get(field);
  if (fault) {
    listener.refusal = { reason: 'UnsupportedValue', message: describeFault(fault) };
    return;
  }
  const { protocol, kinds } = known;
  listener.claim = { name: spec.name, port: spec.port, protocol, hostname: spec.hostname };
  readKinds(job, listener, kinds);
  if (protocol === 'https' || protocol === 'tls') readTls(job, listener, checks);
}

/** One that is malformed, or repeats a name, is reported and left out. */
export function readListeners(job: Translation, checks: ClientChecks, isPrivate: boolean): ReadListener[] {
  const names = new Set<string>();
  return itemsOf(member(job.resource.spec, 'listeners'))
    .slice(0, 64)
    .flatMap((written, index) => {
      const field = `spec.listeners[${index}]`;
      const spec = job.part(listenerSchema, written, field);
      if (spec && names.has(spec.name)) job.error(`${field}.name`, 'is already the name of an earlier listener');
      if (!spec || names.has(spec.name)) return [];
      names.add(spec.name);
      const listener: ReadListener = { spec, field, kinds: [], tls: {}, isUsable: false };
      readListener(job, listener, checks, isPrivate);
      return listener;
    });
}
