// An Ingress as ingress-nginx reads it.
import type { IngressBackend, IngressMatch, IngressSpec } from '../../../model/kubernetes/ingress.ts';
import type { Route } from '../../../model/route.ts';
import { describeObject } from '../../core/ids.ts';
import { claimHosts } from '../../core/tenancy/boundaries.ts';
import type { Translation } from '../../core/translation.ts';
import type { ServiceBackend } from '../../core/upstream-request.ts';
import { itemsOf, member } from '../../core/values.ts';
import { literalPath } from '../common/ingress.ts';
import { emitRoute, type Rule, readIngressSpec, readRules, serviceOf } from '../common/rules.ts';
import { translateIngressTls } from '../common/tls.ts';
import { forwardedHeaders, readAddressRules } from './access.ts';
import { offerCanary } from './canary.ts';
import { ANY_HOST, everyPath, isListedUnderTls, readSites, type VirtualHost } from './hosts.ts';
import { SNIPPET_ANNOTATIONS } from './names.ts';
import { notes } from './notes.ts';
import { passThrough, readPassthrough } from './passthrough.ts';
import { buildRequested } from './plugin-set.ts';
import { withTargetPort } from './ports.ts';
import { addSlash, fixedRedirect, IS_PLAIN_HTTP, toHttps } from './redirects.ts';
import { RouteMaker } from './routes.ts';
import { annotationField, IngressSettings, waiverFor } from './settings.ts';
import { IngressSnippets } from './snippets/ingress.ts';
import { reportUnsupported } from './unsupported.ts';

/** A path of a rule, or with no `match` the default backend on one host. */
interface Entry {
  host: string;
  part: string;
  field: string;
  match: IngressMatch | undefined;
  place: string;
  backend: ServiceBackend | undefined;
  backendField: string;
}

/** The guards that an Ingress asks for outside its dialect. */
export interface ExtraGuards {
  /** The annotations that ask for them. */
  fields: readonly string[];
  /** Why the Ingress's paths must answer 503. */
  closed: string | undefined;
  addTo(route: Route): Route;
}

function entriesOf(job: Translation, rules: readonly Rule[], spec: IngressSpec): Entry[] {
  const target = (backend: IngressBackend | undefined, field: string): Pick<Entry, 'backend' | 'backendField'> => {
    const service = backend && serviceOf(job, backend, field);
    return { backend: service && withTargetPort(job, service), backendField: `${field}.service` };
  };
  const entries = rules.flatMap(({ hosts: [host = ''], paths }) =>
    paths.map(({ part, field, match, backend }): Entry => {
      const place = `${host} ${match.pathType} ${match.path || '/'}`;
      return { host, part, field, match, place, ...target(backend, `${field}.backend`) };
    }),
  );
  if (!member(job.resource.spec, 'defaultBackend')) return entries;
  const field = 'spec.defaultBackend';
  const hosts = new Set(rules.map(({ hosts: [host = ''] }) => host));
  if (itemsOf(member(job.resource.spec, 'rules')).length === 0 && claimHosts(job, [], field)) hosts.add('');
  const fallback = { field, match: undefined, ...target(spec.defaultBackend, field) };
  return [
    ...entries,
    ...[...hosts].map((host) => ({
      ...fallback,
      host,
      part: `default-${host || 'any-host'}`,
      place: `${host} default`,
    })),
  ];
}

function defaultMatch(job: Translation, { host, field }: Entry): Route | undefined {
  if (itemsOf(member(job.resource.spec, 'rules')).length === 0) return { ...everyPath(), priority: 1 };
  // As a last resort it would answer for named hosts too.
  if (host === '') return { paths: [{ type: 'prefix', path: '' }], priority: -1 };
  const oldest = notes.oldest.read(job, host);
  if (oldest === undefined || oldest === describeObject(job.origin)) return everyPath();
  job.warn(field, `has no effect on ${host}, whose oldest Ingress is ${oldest}; set it there`);
  return undefined;
}

function matchOf(job: Translation, entry: Entry, isRegex: boolean): Route | undefined {
  const { match, field } = entry;
  if (!match) return defaultMatch(job, entry);
  const path = match.path || '/';
  if (isRegex) {
    const cause = job.checks.regex(path) ?? job.checks.regex(`(?:${path})`);
    if (cause === undefined) return { path_regex: path };
    job.error(`${field}.path`, `${cause}; correct it, since use-regex or rewrite-target makes it a regex`);
    return undefined;
  }
  if (match.pathType !== 'ImplementationSpecific')
    return literalPath(job, match.pathType, match.path ?? '', `${field}.path`);
  if (/[$(|[]|\.[*+]/.test(path))
    job.warn(`${field}.path`, 'is read as plain text; if it is a regex, set use-regex on this Ingress');
  else if (/\*$|\/:/.test(path))
    job.warn(`${field}.path`, 'is read as plain text, as ingress-nginx reads it; it has no wildcard and no parameter');
  return { paths: [{ type: 'prefix', path }] };
}

const takesAll = ({ match }: Entry): boolean => !match || (match.pathType !== 'Exact' && (match.path || '/') === '/');

/** Keeps a host from wider ones even if it has no paths, and sends what no path takes to HTTPS like the rest. */
function completeSite(
  settings: IngressSettings,
  maker: RouteMaker,
  site: VirtualHost,
  entries: readonly Entry[],
): void {
  const placement = { part: `rest-${site.host}`, field: undefined, hosts: site.names, upstream: undefined };
  const redirect = entries.length === 0 ? fixedRedirect(settings) : undefined;
  if (redirect) {
    const plugins = buildRequested(settings, [forwardedHeaders(settings), redirect]);
    emitRoute(settings.job, { ...everyPath(), owns_hosts: true, plugins }, placement);
  } else if (site.hasOwnTls && maker.wantsHttps(site) && !entries.some(takesAll)) {
    const plugins = buildRequested(settings, [forwardedHeaders(settings), toHttps(settings)]);
    emitRoute(
      settings.job,
      { ...everyPath(), owns_hosts: true, priority: -1, vars: IS_PLAIN_HTTP, plugins },
      placement,
    );
  } else if (entries.length === 0) emitRoute(settings.job, { paths: [], owns_hosts: true }, placement);
}

/** nginx sends `/x` to a path `/x/`, unless another path is `/x` itself. */
function redirectToSlash(settings: IngressSettings, site: VirtualHost, { match, part }: Entry): void {
  const { job } = settings;
  const path = match?.pathType === 'ImplementationSpecific' ? /^(\/.*[^/])\/$/.exec(match.path ?? '')?.[1] : undefined;
  if (path === undefined) return;
  const rivals = [`Exact ${path}`, `Prefix ${path}`, `Prefix ${path}/`, `ImplementationSpecific ${path}`];
  if (rivals.some((rival) => notes.plainPath.read(job, `${site.host} ${rival}`))) return;
  const plugins = buildRequested(settings, [forwardedHeaders(settings), addSlash(settings)]);
  const placement = { part: `slash-${part}`, field: undefined, hosts: site.names, upstream: undefined };
  emitRoute(job, { paths: [{ type: 'exact', path }], priority: -1, plugins }, placement);
}

/** A canary's share and passed-through TLS run none of the Ingress's own plugins. */
function refuseExtraGuards(settings: IngressSettings, { fields }: ExtraGuards, advice: string): void {
  for (const field of fields) settings.refuse(waiverFor(field), field, advice);
}

function translatePlain(
  settings: IngressSettings,
  rules: readonly Rule[],
  entries: readonly Entry[],
  guards: ExtraGuards,
): VirtualHost[] {
  const { job } = settings;
  const sites = readSites(settings, rules);
  const addressRules = readAddressRules(settings);
  const snippets = new IngressSnippets(settings, [...sites.keys()], addressRules);
  const maker = new RouteMaker(settings, addressRules);
  const passesThrough = readPassthrough(settings, addressRules);
  if (passesThrough)
    refuseExtraGuards(settings, guards, 'cannot guard HTTPS beside ssl-passthrough; have the backend do that');
  if (passesThrough) snippets.refuseBesidePassthrough();
  const target = settings.text('rewrite-target');
  const rewrites = ({ match }: Entry): boolean =>
    match !== undefined && target !== undefined && target !== (match.path || '/');
  const usesRegex = settings.flag('use-regex') === true || entries.some(rewrites);
  if (settings.isAnnotated('auth-tls-secret') && entries.some(({ host }) => host === ''))
    settings.refuse(
      'auth-tls-secret',
      settings.field('auth-tls-secret'),
      'cannot guard requests for any host; give each rule a host',
    );
  const byHost = new Map([...sites.keys()].map((host): [string, Entry[]] => [host, []]));
  for (const entry of entries) {
    const { host, part, field, place, backend } = entry;
    const site = sites.get(host) ?? ANY_HOST;
    const match = matchOf(job, entry, usesRegex);
    if (!match) continue;
    byHost.get(host)?.push(entry);
    notes.plainPath.publish(job, place, true);
    const path = entry.match?.path || '/';
    const location = { site, place, path, isRegex: usesRegex, isRewritten: rewrites(entry), backend };
    const made = maker.make({ ...location, field: entry.backendField });
    const rest = snippets.addTo(made, { ...location, host, pathType: entry.match?.pathType });
    const route = {
      ...match,
      owns_hosts: true,
      ...(settings.closed === undefined ? guards.addTo(rest) : { closed: settings.closed }),
    };
    emitRoute(job, route, { part, field, hosts: site.names, upstream: undefined });
  }
  for (const site of sites.values()) {
    const own = byHost.get(site.host) ?? [];
    if (!usesRegex) for (const entry of own) redirectToSlash(settings, site, entry);
    if (site.host !== '') completeSite(settings, maker, site, own);
    if (site.host !== '' && !own.some(takesAll)) snippets.emitServer(site);
    if (passesThrough && site.host === '')
      settings.warn('ssl-passthrough', 'has no effect on a rule with no host; give it one');
    const root = own.find(takesAll) ?? own[0];
    if (passesThrough && root) passThrough(settings, addressRules, site.names, root.backend);
  }
  return [...sites.values()];
}

export function translateNginxIngress(job: Translation, guards: ExtraGuards): void {
  const spec = readIngressSpec(job);
  const settings = new IngressSettings(job);
  settings.closed ??= guards.closed;
  reportUnsupported(settings);
  const rules = readRules(job, spec);
  const entries = entriesOf(job, rules, spec);
  if (settings.flag('canary')) {
    refuseExtraGuards(settings, guards, 'cannot guard a canary; set it on the plain Ingress');
    offerCanary(
      settings,
      entries.flatMap(({ place, backend, backendField: field }) => (backend ? [{ place, backend, field }] : [])),
    );
    for (const name of SNIPPET_ANNOTATIONS.filter((one) => settings.annotations.get(one)))
      job.warn(annotationField(name), 'has no effect on a canary, which follows the snippets of the plain Ingress');
    if (spec.tls?.length) job.warn('spec.tls', 'has no effect on a canary; set it on the plain Ingress');
    settings.reportUnasked(
      'has no effect on a canary, which follows the annotations of the plain Ingress; set it there',
    );
    return;
  }
  const sites = translatePlain(settings, rules, entries, guards);
  const otherNames = sites.flatMap(({ host, names, twin }) => [
    ...names.slice(isListedUnderTls(job, host) ? 1 : 0),
    ...(twin ? [twin] : []),
  ]);
  if (spec.tls) translateIngressTls(job, spec.tls, otherNames);
  if (entries.length > 0)
    settings.reportUnasked(
      'has no effect, since an annotation that it goes with is missing or another overrules it; complete or remove it',
    );
}
