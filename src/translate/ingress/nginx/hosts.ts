// The annotations that are about a whole host. The oldest Ingress that has one decides.

import { covers } from '../../../base/x509/certificate.ts';
import { ingressHostSchema } from '../../../model/kubernetes/ingress.ts';
import type { Route } from '../../../model/route.ts';
import { keyPairOf } from '../../core/certificates/secrets.ts';
import { describeObject } from '../../core/ids.ts';
import { claimHosts } from '../../core/tenancy/boundaries.ts';
import type { Translation } from '../../core/translation.ts';
import { ifValid, itemsOf, member, unique } from '../../core/values.ts';
import { emitRoute, type Rule } from '../common/rules.ts';
import { forwardedHeaders } from './access.ts';
import { guardHost } from './client-certificates.ts';
import type { Name } from './names.ts';
import { type ClientCertificates, notes } from './notes.ts';
import { buildRequested } from './plugin-set.ts';
import { redirectCode, redirectTo } from './redirects.ts';
import type { IngressSettings } from './settings.ts';

const MOST_ALIASES = 256;

/** One host, as all of its Ingresses have made it. */
export interface VirtualHost {
  /** Empty for any host. */
  host: string;
  /** The host and its aliases. Empty for any host. */
  names: string[];
  /** The name with or without `www.` that this Ingress redirects to the host. */
  twin?: string | undefined;
  hasTls: boolean;
  /** This Ingress lists it under `tls`, or has a certificate there that is for it. */
  hasOwnTls: boolean;
  certificates: ClientCertificates | undefined;
}

export const everyPath = (): Route => ({ paths: [{ type: 'prefix', path: '/' }], last_resort: true });
export const ANY_HOST: VirtualHost = { host: '', names: [], hasTls: false, hasOwnTls: false, certificates: undefined };

/** A further name is not worth rejecting the Ingress for. */
function claims(settings: IngressSettings, from: Name, name: string): boolean {
  const { job } = settings;
  const rival = job.tenant === undefined ? undefined : job.lookup.conflictingNamespace(name, job.tenant);
  if (rival !== undefined)
    settings.warn(from, `${name} is left out, since it belongs to namespace ${rival}; choose another name`);
  return rival === undefined && claimHosts(job, [name], settings.field(from)) !== undefined;
}

function offerAliases(settings: IngressSettings, host: string): void {
  const { job } = settings;
  const written = settings
    .text('server-alias')
    ?.toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  if (!written) return;
  if (written.length > MOST_ALIASES)
    settings.warn('server-alias', `only the first ${MOST_ALIASES} names count; give the others rules of their own`);
  const aliases = unique(written.slice(0, MOST_ALIASES)).filter((alias) => {
    if (ifValid(ingressHostSchema, alias)) return claims(settings, 'server-alias', alias);
    settings.warn(
      'server-alias',
      `${JSON.stringify(alias)} is left out; write a host name, or a wildcard such as *.example.com`,
    );
    return false;
  });
  notes.aliases.publish(job, host, aliases);
  const inForce = notes.aliases.read(job, host) ?? aliases;
  if (String(inForce) !== String(aliases))
    settings.warn(
      'server-alias',
      `has no effect on ${host}, where an older Ingress sets it; merge the two lists there`,
    );
  else for (const alias of aliases) notes.aliasOf.publish(job, alias, host);
}

function aliasesOf(job: Translation, host: string): string[] {
  const aliases = notes.aliases.read(job, host) ?? [];
  return aliases.filter((alias) => !notes.hasRules.read(job, alias) && notes.aliasOf.read(job, alias) === host);
}

function redirectTwin(settings: IngressSettings, host: string): string | undefined {
  const { job } = settings;
  const from = 'from-to-www-redirect';
  if (!settings.flag(from)) return undefined;
  if (host.startsWith('*')) {
    settings.warn(from, `has no effect on the wildcard ${host}; give the name a rule of its own`);
    return undefined;
  }
  const twin = host.startsWith('www.') ? host.slice(4) : `www.${host}`;
  if (notes.hasRules.read(job, twin) || notes.aliasOf.read(job, twin) || !claims(settings, from, twin))
    return undefined;
  const plugins = buildRequested(settings, [
    forwardedHeaders(settings),
    redirectTo(from, `\${http_x_forwarded_proto}://${host}$request_uri`, redirectCode(settings)),
  ]);
  emitRoute(
    job,
    { ...everyPath(), owns_hosts: true, plugins },
    { part: `twin-${host}`, field: undefined, hosts: [twin], upstream: undefined },
  );
  return twin;
}

function redirectRoot(settings: IngressSettings, { host, names }: VirtualHost): void {
  const root = settings.matching('app-root', /^\/[^/\\\s$][^\s$]*$/, 'a path other than /, with no variable');
  if (root === undefined) return;
  const plugins = buildRequested(settings, [redirectTo('app-root', root, 302)]);
  const route: Route = { paths: [{ type: 'exact', path: '/' }], priority: 1, plugins };
  emitRoute(settings.job, route, { part: `root-${host}`, field: undefined, hosts: names, upstream: undefined });
}

/** The names that the Ingress lists under `tls`, and that only this wildcard has rules for. */
function namesUnder(job: Translation, wildcard: string): string[] {
  const listed = itemsOf(member(job.resource.spec, 'tls')).flatMap((entry) => itemsOf(member(entry, 'hosts')));
  const names = unique(listed.map((name) => String(name).toLowerCase()));
  return names.filter((name) => name !== wildcard && covers([wildcard], name) && !notes.hasRules.read(job, name));
}

/** An entry with no hosts is for all those of the Ingress. */
export function isListedUnderTls({ resource }: Translation, host: string): boolean {
  return itemsOf(member(resource.spec, 'tls')).some((entry) => {
    const hosts = itemsOf(member(entry, 'hosts')).map(String);
    return hosts.length === 0 || covers(hosts, host);
  });
}

function isCoveredByCertificate({ resource, lookup, namespace }: Translation, host: string): boolean {
  return itemsOf(member(resource.spec, 'tls')).some((entry) => {
    const name = member(entry, 'secretName');
    const pair = typeof name === 'string' ? keyPairOf(lookup, { namespace, name }) : undefined;
    return pair !== undefined && !('cause' in pair) && covers(pair.facts.names, host);
  });
}

function readSite(settings: IngressSettings, host: string): VirtualHost {
  const { job } = settings;
  const hasOwnTls = isListedUnderTls(job, host) || isCoveredByCertificate(job, host);
  notes.hasRules.publish(job, host, true);
  notes.oldest.publish(job, host, describeObject(job.origin));
  if (hasOwnTls) notes.hasTls.publish(job, host, true);
  offerAliases(settings, host);
  const names = [host, ...aliasesOf(job, host)];
  const hasTls = hasOwnTls || notes.hasTls.read(job, host) !== undefined;
  return {
    host,
    names,
    hasTls,
    hasOwnTls,
    twin: redirectTwin(settings, host),
    certificates: guardHost(settings, host, host.startsWith('*') ? [...names, ...namesUnder(job, host)] : names),
  };
}

/** By host, with '' for any. */
export function readSites(settings: IngressSettings, rules: readonly Rule[]): Map<string, VirtualHost> {
  const hosts = unique(rules.map(({ hosts: [host = ''] }) => host));
  const sites = hosts.map((host) => (host === '' ? ANY_HOST : readSite(settings, host)));
  for (const site of sites) redirectRoot(settings, site);
  return new Map(sites.map((site) => [site.host, site]));
}
