// Which listeners a route is on, and for which hosts.

import { GATEWAY_GROUP, hostname as hostnameSchema } from '../../model/kubernetes/gateway/common.ts';
import { type Resource, resourceKey } from '../../model/resource.ts';
import type { Attachment } from '../../model/status-facts.ts';
import { affordsPlaces } from '../core/budgets.ts';
import type { Environment, Ownership } from '../core/environment.ts';
import { gatewayApiOf } from '../core/options.ts';
import { claimHosts } from '../core/tenancy/boundaries.ts';
import type { Translation } from '../core/translation.ts';
import { itemsOf, member, unique, validItems } from '../core/values.ts';
import { isAllowedNamespace } from './namespaces.ts';
import { type NamedParent, type Parent, type ParentListener, parentsOf, routesTally } from './parents.ts';
import { type Failure, fail } from './references.ts';

export const RULE = /^spec\.rules\[\d+\]/;

/** Listeners on which the route is served by the same entities. */
export interface Binding {
  listeners: string[];
  /** Empty for any host that the listeners take. */
  hosts: string[];
  /** The keys of their Gateways. */
  gateways: string[];
  passthrough: boolean;
  clientCertificate: Parent['clientCertificate'];
}

export function ownsRoute(route: Resource, environment: Environment): Ownership {
  if (parentsOf(environment, route).length > 0) return true;
  const note = member(route.spec, 'useDefaultGateways') === 'All' ? ', and useDefaultGateways has no effect' : '';
  return { passedOver: `its parentRefs name no Gateway or ListenerSet that Portico serves${note}` };
}

const covers = (wide: string, name: string): boolean =>
  wide === name || (wide.startsWith('*.') && name.endsWith(wide.slice(1)));

function intersection(host: string, listener: string | undefined): string | undefined {
  if (listener === undefined || covers(listener, host)) return host;
  return covers(host, listener) ? listener : undefined;
}

function listenersFor(job: Translation, named: NamedParent, hosts: string[] | undefined): ParentListener[] | Failure {
  const { parent, field } = named;
  const { sectionName, port } = named.reference;
  const meant = parent.listeners.filter(
    (one) => (sectionName ?? one.name) === one.name && (port ?? one.port) === one.port,
  );
  if (meant.length === 0) return fail(job, field, 'matches no listener of its parent', 'NoMatchingParent');
  const { kind } = job.origin;
  const allowing = meant.filter(
    (one) => one.kinds.includes(kind) && isAllowedNamespace(job, parent.namespace, one.namespaces),
  );
  if (allowing.length === 0)
    return fail(job, field, `no listener allows ${kind}s of namespace ${job.namespace}`, 'NotAllowedByListeners');
  const fitting = allowing.filter(({ hostname }) => hosts?.some((host) => intersection(host, hostname)) ?? true);
  if (fitting.length > 0) return fitting;
  return fail(job, field, "no listener's hostname overlaps spec.hostnames", 'NoMatchingListenerHostname');
}

/** The hosts to match on a listener, which itself narrows them to its own. Nothing if the route may serve none. */
function hostsOn(
  job: Translation,
  parent: Parent,
  { hostname }: ParentListener,
  hosts?: string[],
): string[] | undefined {
  // On a port of its own, a namespace takes nothing from others by leaving the hosts to its listener.
  const isOwnPort = parent.isPrivate && parent.namespace === job.namespace;
  const hasNoHosts = job.origin.kind === 'TCPRoute' || job.origin.kind === 'UDPRoute';
  if (job.tenant === undefined || hasNoHosts || (isOwnPort && !hosts)) return hosts ?? [];
  const served = hosts?.flatMap((host) => intersection(host, hostname) ?? []) ?? (hostname ? [hostname] : []);
  return claimHosts(job, unique(served), 'spec.hostnames');
}

function bind(bindings: Map<string, Binding>, parent: Parent, listener: ParentListener, hosts: string[]): void {
  const { clientCertificate, gateway } = parent;
  const passthrough = listener.passthrough ?? false;
  const gatewayKey = resourceKey('Gateway', gateway.namespace, gateway.name);
  const key = `${hosts.join()} ${passthrough} ${clientCertificate ? JSON.stringify(clientCertificate) : ''}`;
  const binding = bindings.get(key);
  if (binding) {
    binding.listeners = unique([...binding.listeners, listener.id]);
    binding.gateways = unique([...binding.gateways, gatewayKey]);
  } else {
    bindings.set(key, { listeners: [listener.id], hosts, gateways: [gatewayKey], passthrough, clientCertificate });
  }
}

/** Also gives the route its `status.parents`. It reads what it can of a malformed spec, which is then closed there. */
function attachRoute(job: Translation): Binding[] {
  const { spec } = job.resource;
  if (member(spec, 'useDefaultGateways') === 'All')
    job.warn('spec.useDefaultGateways', 'has no effect: a route must name its Gateway');
  const written = member(spec, 'hostnames');
  const isOpen = written === undefined || (Array.isArray(written) && written.length === 0);
  const hostnames = isOpen
    ? undefined
    : unique(validItems(hostnameSchema, Array.isArray(written) ? written : [written]));
  const bindings = new Map<string, Binding>();
  const attachments = parentsOf(job, job.resource).map((named): Attachment => {
    const { parent, key } = named;
    const found = listenersFor(job, named, hostnames);
    for (const listener of Array.isArray(found) ? found : []) {
      const hosts = hostsOn(job, parent, listener, hostnames);
      if (!hosts) continue;
      job.count(routesTally(key), listener.name);
      bind(bindings, parent, listener, hosts);
    }
    const reference = { group: GATEWAY_GROUP, kind: 'Gateway', ...named.reference };
    return {
      reference,
      controllerName: parent.gateway.controllerName,
      refusal: Array.isArray(found) ? undefined : found,
    };
  });
  job.facts = { attachments, controllerNames: gatewayApiOf(job.options).controllerNames };
  return [...bindings.values()];
}

const UNBOUND: Binding = { listeners: [], hosts: [], gateways: [], passthrough: false, clientCertificate: undefined };
const MOST_RULES = 16;

function checkNames(job: Translation, rules: readonly unknown[]): void {
  if (rules.length < 2) return;
  const names = rules.map((rule) => member(rule, 'name'));
  for (const [index, name] of names.entries()) {
    if (name !== undefined && names.indexOf(name) < index)
      job.error(`spec.rules[${index}].name`, 'is already the name of an earlier rule');
  }
}

function affordable(job: Translation, bindings: Binding[], rules: readonly unknown[]): Binding[] {
  const matches = rules.reduce<number>((sum, rule) => sum + (itemsOf(member(rule, 'matches')).length || 1), 0);
  const places = bindings.reduce((sum, { listeners, hosts }) => sum + listeners.length * (hosts.length || 1), 0);
  return affordsPlaces(job, matches * places, 'spec.rules') ? bindings : [];
}

function isPartlyValid(job: Translation, rules: readonly unknown[]): boolean {
  if (job.problems.length === 0) return false;
  const broken = job.problems.filter(({ severity }) => severity === 'error').map(({ field }) => RULE.exec(field)?.[0]);
  return (
    broken.length > 0 && !job.failures.has('') && rules.some((_, index) => !broken.includes(`spec.rules[${index}]`))
  );
}

/** Calls `translateRule` for each rule and binding. A route that is on no listener still has its rules checked. */
export function forEachRule(
  job: Translation,
  rules: unknown,
  translateRule: (written: unknown, index: number, binding: Binding, suffix: string) => void,
): void {
  const written = itemsOf(rules).slice(0, MOST_RULES);
  checkNames(job, written);
  const bindings = affordable(job, attachRoute(job), written);
  for (const [place, binding] of (bindings.length > 0 ? bindings : [UNBOUND]).entries()) {
    const known = job.problems.length;
    for (const [index, rule] of written.entries()) translateRule(rule, index, binding, place === 0 ? '' : `@${place}`);
    // Each binding finds the same problems.
    if (place > 0) job.problems.length = known;
  }
  if (bindings.length === 0) [job.outputs, job.upstreams] = [[], []];
  if (job.facts && isPartlyValid(job, written)) job.facts.isPartlyValid = true;
}
