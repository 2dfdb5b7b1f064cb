import type { JsonObject } from '../../../base/json.ts';
import type { Route } from '../../../model/route.ts';
import { useService } from '../../core/backends/use.ts';
import { type ServiceBackend, serviceRequest } from '../../core/upstream-request.ts';
import { type AddressRules, bodyLimit, certificateRestriction, clientAddress, clientLimits } from './access.ts';
import { type AffinityCookie, cookiePathFor, readAffinity } from './affinity.ts';
import { buildGuards, type Guards } from './auth.ts';
import {
  type Balancing,
  type Connecting,
  connected,
  nodesOf,
  readBalancing,
  readConnecting,
  readErrorPages,
  readFallback,
} from './backends.ts';
import { canaryRequest, splitFor } from './canary.ts';
import { certificateHeaders, HEADER_FAMILIES, headersIn, suppliedHeaders } from './headers.ts';
import type { Site } from './hosts.ts';
import { mirror } from './mirror.ts';
import { type Canary, notes } from './notes.ts';
import { buildWanted, type Wanted } from './plugin-set.ts';
import type { Reading } from './reading.ts';
import { fixedRedirect, rewriteFor, toHttps } from './redirects.ts';
import { templateOf } from './variables.ts';

const ACME = '/.well-known/acme-challenge';

/** One path of an Ingress, or its default backend. */
export interface Location {
  site: Site;
  /** Its host, type and path, by which a canary finds it. */
  place: string;
  path: string;
  isRegex: boolean;
  isRewritten: boolean;
  backend: ServiceBackend | undefined;
  /** Where the backend is written. */
  field: string;
}

/** Reads an Ingress's annotations once, and gives each of its locations all but the match. */
export class RouteMaker {
  readonly #reading: Reading;
  readonly #shared: JsonObject;
  readonly #guards: Guards;
  readonly #connecting: Connecting;
  readonly #balancing: Balancing;
  readonly #cookie: AffinityCookie | undefined;
  readonly #fallback: ServiceBackend | undefined;
  readonly #errorPages: JsonObject | undefined;
  readonly #redirect: Wanted | undefined;
  readonly #headers: Record<string, string>;

  constructor(reading: Reading, rules: AddressRules) {
    this.#reading = reading;
    const families = [clientAddress, bodyLimit, clientLimits, mirror, ...HEADER_FAMILIES];
    this.#shared = buildWanted(
      reading,
      families.map((family) => family(reading)),
    );
    this.#guards = buildGuards(reading, rules);
    this.#connecting = readConnecting(reading);
    this.#balancing = readBalancing(reading);
    this.#cookie = readAffinity(reading);
    this.#fallback = readFallback(reading);
    this.#errorPages = readErrorPages(reading, this.#fallback);
    this.#redirect = fixedRedirect(reading);
    this.#headers = headersIn(reading, 'proxy-set-headers');
    if (this.#connecting.followsClientScheme) this.#shared['same-scheme'] = {};
    // A final slash is always kept.
    reading.flag('preserve-trailing-slash');
  }

  wantsHttps({ hasTls }: Site): boolean {
    const [isAllowed = true, isForced] = [this.#reading.flag('ssl-redirect'), this.#reading.flag('force-ssl-redirect')];
    return isForced === true || (hasTls && isAllowed);
  }

  make(location: Location): Route {
    const reading = this.#reading;
    const { site, path, backend } = location;
    const isUnder = (name: 'no-auth-locations' | 'no-tls-redirect-locations'): boolean =>
      (reading.list(name) ?? [ACME]).some((start) => path.startsWith(start));
    const { redirect, rewrite } = location.isRewritten ? rewriteFor(reading, path, backend) : {};
    const secure = this.wantsHttps(site) && !isUnder('no-tls-redirect-locations') ? toHttps(reading) : undefined;
    const own = [
      this.#redirect ?? redirect ?? secure,
      this.#proxyRewrite(location, rewrite),
      certificateRestriction(site),
      suppliedHeaders(site.certificates),
    ];
    const guards = isUnder('no-auth-locations') ? this.#guards.withoutAuth : this.#guards.all;
    const plugins = { ...this.#shared, ...guards, ...buildWanted(reading, own) };
    const route: Route = { enable_websocket: true, timeout: this.#connecting.timeout, plugins };
    if (!backend) return route;
    route.upstream_id = this.#upstreamFor(backend, location.field);
    // These name upstreams and pods that translation chose, which the checks of a user's configuration would refuse.
    Object.assign(plugins, this.#steering(location, route.upstream_id), this.#pages(backend));
    return route;
  }

  #proxyRewrite({ site, backend }: Location, rewrite: JsonObject | undefined): Wanted | undefined {
    const reading = this.#reading;
    const host = templateOf(reading, 'upstream-vhost', backend);
    const isFixedHost = host !== undefined && /^[a-z\d.-]+(:\d{1,5})?$/i.test(host);
    const prefix = rewrite && templateOf(reading, 'x-forwarded-prefix', backend);
    const set = {
      ...this.#headers,
      ...certificateHeaders(site.certificates),
      ...(prefix && { 'X-Forwarded-Prefix': prefix }),
      ...(host && !isFixedHost && { Host: host }),
    };
    const config = {
      ...rewrite,
      ...(isFixedHost && { host }),
      ...(Object.keys(set).length > 0 && { headers: { set } }),
    };
    if (Object.keys(config).length === 0) return undefined;
    return { plugin: 'proxy-rewrite', from: 'rewrite-target', sources: { headers: 'proxy-set-headers' }, config };
  }

  #upstreamFor(service: ServiceBackend, field: string): string {
    const { job } = this.#reading;
    const backend = connected({ ...service, ...this.#balancing }, this.#connecting);
    const { id } = useService(job, backend, field);
    return this.#fallback && nodesOf(job, backend).length === 0 ? job.use(serviceRequest(this.#fallback)) : id;
  }

  #steering(location: Location, mainId: string): JsonObject {
    const { job } = this.#reading;
    const canary = notes.canary.read(job, location.place);
    const backend = canary && connected(canary.backend, this.#connecting);
    if (!canary || !backend || nodesOf(job, backend).length === 0) return this.#stickiness(location, mainId);
    const id = job.use(canaryRequest(backend));
    return { 'traffic-split': splitFor(canary, id), ...this.#stickiness(location, mainId, { ...canary, id }) };
  }

  #stickiness({ path, isRegex }: Location, mainId: string, canary?: Canary & { id: string }): JsonObject {
    const cookieFor = (cookie: AffinityCookie | undefined, upstream_id: string): JsonObject[] =>
      cookie ? [{ ...cookie, path: cookie.path ?? cookiePathFor(this.#reading, path, isRegex), upstream_id }] : [];
    const inherited = canary?.isSticky ? this.#cookie : undefined;
    const cookies = [
      ...cookieFor(this.#cookie, mainId),
      ...(canary ? cookieFor(canary.cookie ?? inherited, canary.id) : []),
    ];
    return cookies.length === 0 ? {} : { 'sticky-cookie': { cookies, holds_upstream: canary?.isSticky ?? false } };
  }

  #pages({ namespace, name, port }: ServiceBackend): JsonObject {
    if (!this.#errorPages) return {};
    const ingress = this.#reading.job.origin.name;
    const headers = {
      'X-Namespace': namespace,
      'X-Ingress-Name': ingress,
      'X-Service-Name': name,
      'X-Service-Port': String(port),
    };
    return { 'error-pages': { ...this.#errorPages, headers } };
  }
}
