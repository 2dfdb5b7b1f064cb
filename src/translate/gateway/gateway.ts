import { describeFault } from '../../base/problem.ts';
import { type GatewaySpec, gatewaySchema } from '../../model/kubernetes/gateway/gateway.ts';
import { keyOf, type Resource } from '../../model/resource.ts';
import { condition, type DesiredCondition, type Refusal, trueUnless } from '../../model/status-facts.ts';
import type { Environment, Ownership } from '../core/environment.ts';
import { NoteType } from '../core/notes.ts';
import type { Translation } from '../core/translation.ts';
import { member } from '../core/values.ts';
import { gatewayParameters } from './extensions.ts';
import { type ClientChecks, readClientChecks } from './frontend-tls.ts';
import { ourControllerOf } from './gateway-class.ts';
import { familyOf, findConflicts, type PortClaim } from './listener-conflicts.ts';
import { ALLOTMENTS, portRequestsTo, setsTally, TERMS } from './listener-set.ts';
import type { Parent } from './parents.ts';
import { type Placement, type PortPlacement, placeGateway } from './placement.ts';
import { LISTENER, readListeners } from './read-listeners.ts';
import { certificateOf, type Failure } from './references.ts';
import { type Allotment, serveListeners } from './serve-listeners.ts';

const classNameOf = ({ spec }: Resource): string => String(member(spec, 'gatewayClassName') ?? '');

const controllerOf = (gateway: Resource, environment: Environment): string | undefined =>
  ourControllerOf(environment.lookup.resource('GatewayClass', '', classNameOf(gateway)), environment);

export function ownsGateway(gateway: Resource, environment: Environment): Ownership {
  if (controllerOf(gateway, environment) !== undefined) return true;
  return { passedOver: `no GatewayClass "${classNameOf(gateway)}" has one of Portico's controller names` };
}

/** The oldest Gateway on a shared port decides what it carries. */
const SHARED_PORTS = new NoteType<{ family: string; gateway: string | undefined }>('shared-port');

function portFor(job: Translation, placement: Placement, claim: PortClaim): PortPlacement {
  const placed = placement.portOf(claim);
  if (!placement.isShared || typeof placed.bound !== 'number') return placed;
  const family = familyOf(claim.protocol);
  // With no hostnames to tell them apart, two Gateways cannot share the port.
  const gateway = family === 'tcp' || family === 'udp' ? keyOf(job.resource) : undefined;
  const socket = `${placed.bound} ${family === 'udp'}`;
  SHARED_PORTS.publish(job, socket, { family, gateway });
  const holder = SHARED_PORTS.read(job, socket);
  if (!holder || (holder.family === family && holder.gateway === gateway)) return placed;
  return { reason: 'PortUnavailable', message: `an older Gateway has port ${claim.port}` };
}

function readClientCertificate(
  job: Translation,
  spec: GatewaySpec | undefined,
): { clientCertificate?: Parent['clientCertificate']; failure?: Failure } {
  const reference = spec?.tls?.backend?.clientCertificateRef;
  if (!reference) return {};
  const found = certificateOf(job, reference, 'spec.tls.backend.clientCertificateRef', 'InvalidClientCertificateRef');
  return 'reason' in found ? { clientCertificate: 'invalid', failure: found } : { clientCertificate: found.secret };
}

function refusalOf(job: Translation, invalidParameters: string | undefined, placement: Placement): Refusal | undefined {
  const fault = job.failures.get('');
  if (fault) return { reason: 'Invalid', message: describeFault(fault) };
  if (invalidParameters !== undefined) return { reason: 'InvalidParameters', message: invalidParameters };
  const { notAccepted } = placement;
  if (!notAccepted) return undefined;
  job.unresolved(notAccepted.field, notAccepted.message);
  return { reason: notAccepted.reason, message: `${notAccepted.field}: ${notAccepted.message}` };
}

function insecureMode(checks: ClientChecks): DesiredCondition[] {
  const message = 'clients with no valid certificate are served';
  const isInsecure = [...checks.values()].some((check) => check?.validation.insecure_fallback);
  return isInsecure
    ? [condition('InsecureFrontendValidationMode', true, { reason: 'ConfigurationChanged', message })]
    : [];
}

export function translateGateway(job: Translation): void {
  const { resource, namespace } = job;
  const controllerName = controllerOf(resource, job);
  if (controllerName === undefined) return;
  job.parts = LISTENER;
  const spec = job.spec(gatewaySchema);
  if (spec?.defaultScope === 'All') job.warn('spec.defaultScope', 'has no effect: a route must name its Gateway');
  const { invalid, ...proxy } = gatewayParameters(job, spec?.infrastructure?.parametersRef);
  const { isShared } = placeGateway(job, { gateway: resource, ports: [], proxy });
  const clientChecks = readClientChecks(job, spec?.tls?.frontend);
  const { clientCertificate, failure } = readClientCertificate(job, spec);
  const listeners = readListeners(job, clientChecks, !isShared);

  const sets = portRequestsTo(job);
  const own = listeners.flatMap(({ claim }) => claim ?? []);
  const claims = [own, ...sets.map((set) => set.claims)];
  const conflicts = findConflicts(claims);
  const placement = placeGateway(job, {
    gateway: resource,
    ports: claims.flat().filter((one) => !conflicts.has(one)),
    proxy,
  });
  for (const { field, message } of placement.ignored) job.warn(field, message);
  const refusal = refusalOf(job, invalid, placement);
  const allot = (wanted: readonly PortClaim[]): Map<string, Allotment> =>
    new Map(
      wanted.map((claim): [string, Allotment] => {
        const conflict = conflicts.get(claim);
        if (conflict) return [claim.name, { conflict }];
        if (refusal) return [claim.name, { reason: 'Pending', message: 'the Gateway is not accepted' }];
        return [claim.name, portFor(job, placement, claim)];
      }),
    );

  const gateway = { namespace, name: resource.metadata.name, controllerName };
  const parent = { gateway, isPrivate: !isShared, clientCertificate };
  const served = serveListeners(job, listeners, allot(own), parent);
  for (const set of sets) ALLOTMENTS.publish(job, set.id, allot(set.claims));
  const attachedListenerSets = job.lookup.tally(setsTally(keyOf(resource))).get('') ?? 0;
  const rejection = refusal ?? (served.hasValid || attachedListenerSets > 0 ? undefined : served.invalid);
  const unprogrammed = rejection ? { reason: 'Invalid', message: rejection.message } : placement.notProgrammed;
  TERMS.publish(job, keyOf(resource), {
    parent,
    namespaces: spec?.allowedListeners?.namespaces ?? {},
    clientChecks,
    isAccepted: !refusal,
    isProgrammed: !refusal && !placement.notProgrammed,
  });

  const unresolved = listeners.find((one) => one.unresolved)?.unresolved;
  job.facts = {
    conditions: [
      !rejection && served.invalid ? condition('Accepted', true, served.invalid) : trueUnless('Accepted', rejection),
      trueUnless('Programmed', unprogrammed),
      trueUnless('ResolvedRefs', failure ?? (unresolved && { ...unresolved, reason: 'ListenersNotResolved' })),
      ...insecureMode(clientChecks),
    ],
    listeners: served.facts,
    fields: { addresses: placement.addresses, attachedListenerSets },
    service: refusal ? undefined : placement.service,
  };
}
