import type { JsonObject } from '../../../base/json.ts';
import type { Route } from '../../../model/route.ts';
import { useService } from '../../core/backends/use.ts';
import { type ServiceBackend, serviceRequest } from '../../core/upstream-request.ts';
import {
  type AddressRules,
  blockedClients,
  bodyLimit,
  certificateRestriction,
  clientAddress,
  clientLimits,
  forwardedHeaders,
} from './access.ts';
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
import { replyRate, requestBuffering } from './buffering.ts';
import { canaryRequest, splitFor } from './canary.ts';
import { certificateHeaders, HEADER_FAMILIES, headersIn, suppliedHeaders } from './headers.ts';
import type { VirtualHost } from './hosts.ts';
import { mirror } from './mirror.ts';
import { type Canary, notes } from './notes.ts';
import { buildRequested, type PluginRequest } from './plugin-set.ts';
import { capturesFor, fixedRedirect, rewriteFor, toHttps } from './redirects.ts';
import type { IngressSettings } from './settings.ts';
import { tracing } from './tracing.ts';
import { type Scope, templateOf } from './variables.ts';

const ACME = '/.well-known/acme-challenge';

/** One path of an Ingress, or its default backend. */
export interface Location {
  site: VirtualHost;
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
  readonly #settings: IngressSettings;
  readonly #shared: JsonObject;
  readonly #guards: Guards;
  readonly #connecting: Connecting;
  readonly #balancing: Balancing;
  readonly #cookie: AffinityCookie | undefined;
  readonly #fallback: ServiceBackend | undefined;
  readonly #errorPages: JsonObject | undefined;
  readonly #headers: Record<string, string>;

  constructor(settings: IngressSettings, rules: AddressRules) {
    this.#settings = settings;
    const families = [
      clientAddress,
      forwardedHeaders,
      blockedClients,
      tracing,
      bodyLimit,
      requestBuffering,
      replyRate,
      clientLimits,
      mirror,
      ...HEADER_FAMILIES,
    ];
    this.#shared = buildRequested(
      settings,
      families.map((family) => family(settings)),
    );
    this.#guards = buildGuards(settings, rules);
    this.#connecting = readConnecting(settings);
    this.#balancing = readBalancing(settings);
    this.#cookie = readAffinity(settings);
    this.#fallback = readFallback(settings);
    this.#errorPages = readErrorPages(settings, this.#fallback);
    this.#headers = headersIn(settings, 'proxy-set-headers');
    if (this.#connecting.followsClientScheme) this.#shared['same-scheme'] = {};
    // A final slash is always kept.
    settings.flag('preserve-trailing-slash');
    // Any path may need it later, for the redirect that adds a slash.
    settings.flag('relative-redirects');
  }

  wantsHttps({ hasTls }: VirtualHost): boolean {
    const [isAllowed = true, isForced] = [
      this.#settings.flag('ssl-redirect'),
      this.#settings.flag('force-ssl-redirect'),
    ];
    return isForced === true || (hasTls && isAllowed);
  }

  make(location: Location): Route {
    const settings = this.#settings;
    const { site, path, backend } = location;
    const isUnder = (name: 'no-auth-locations' | 'no-tls-redirect-locations'): boolean =>
      (settings.list(name) ?? [ACME]).some((start) => path.startsWith(start));
    const scope = { backend, regex: location.isRegex ? path : undefined };
    const { redirect, rewrite } = location.isRewritten ? rewriteFor(settings, scope) : {};
    const secure = this.wantsHttps(site) && !isUnder('no-tls-redirect-locations') ? toHttps(settings) : undefined;
    const upstream = backend && this.#upstreamFor(backend, location.field);
    const headers = { ...certificateHeaders(site.certificates), ...upstream?.headers };
    const addressing = [
      fixedRedirect(settings, scope) ?? redirect ?? secure,
      this.#proxyRewrite(scope, rewrite, headers),
    ];
    const own = [
      ...addressing,
      capturesFor(scope, addressing),
      certificateRestriction(site),
      suppliedHeaders(settings, site.certificates),
    ];
    const guards = isUnder('no-auth-locations') ? this.#guards.withoutAuth : this.#guards.all;
    const plugins = { ...this.#shared, ...guards, ...buildRequested(settings, own) };
    const route: Route = { enable_websocket: true, timeout: this.#connecting.timeout, plugins };
    if (!backend || !upstream) return route;
    route.upstream_id = upstream.id;
    // These name upstreams and pods that translation chose, which the checks of a user's configuration would refuse.
    Object.assign(plugins, this.#steering(location, route.upstream_id), this.#pages(backend));
    return route;
  }

  #proxyRewrite(
    scope: Scope,
    rewrite: JsonObject | undefined,
    headers: Record<string, string>,
  ): PluginRequest | undefined {
    const settings = this.#settings;
    const host = templateOf(settings, 'upstream-vhost', scope);
    const isFixedHost = host !== undefined && /^[a-z\d.-]+(:\d{1,5})?$/i.test(host);
    const prefix = rewrite && templateOf(settings, 'x-forwarded-prefix', scope);
    const set = {
      ...this.#headers,
      ...headers,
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

  #upstreamFor(service: ServiceBackend, field: string): { id: string; headers?: Record<string, string> } {
    const { job } = this.#settings;
    const backend = connected({ ...service, ...this.#balancing }, this.#connecting);
    const { id } = useService(job, backend, field);
    if (!this.#fallback || nodesOf(job, backend).length > 0) return { id };
    const headers = { 'X-Code': '503', 'X-Format': '$http_accept', ...this.#describe(service) };
    return { id: job.use(serviceRequest(this.#fallback)), headers };
  }

  #steering(location: Location, mainId: string): JsonObject {
    const { job } = this.#settings;
    const canary = notes.canary.read(job, location.place);
    const backend = canary && connected(canary.backend, this.#connecting);
    if (!canary || !backend || nodesOf(job, backend).length === 0) return this.#stickiness(location, mainId);
    const id = job.use(canaryRequest(backend));
    return { 'traffic-split': splitFor(canary, id), ...this.#stickiness(location, mainId, { ...canary, id }) };
  }

  #stickiness({ path, isRegex }: Location, mainId: string, canary?: Canary & { id: string }): JsonObject {
    const cookieFor = (cookie: AffinityCookie | undefined, upstream_id: string): JsonObject[] =>
      cookie ? [{ ...cookie, path: cookie.path ?? cookiePathFor(this.#settings, path, isRegex), upstream_id }] : [];
    const inherited = canary?.isSticky ? this.#cookie : undefined;
    const cookies = [
      ...cookieFor(this.#cookie, mainId),
      ...(canary ? cookieFor(canary.cookie ?? inherited, canary.id) : []),
    ];
    return cookies.length === 0 ? {} : { 'sticky-cookie': { cookies, holds_upstream: canary?.isSticky ?? false } };
  }

  #pages(backend: ServiceBackend): JsonObject {
    if (!this.#errorPages) return {};
    const spared = this.#settings.flag('disable-proxy-intercept-errors') && { intercept_backend: false };
    return { 'error-pages': { ...this.#errorPages, ...spared, headers: this.#describe(backend) } };
  }

  /** Tells a default backend whom it answers for. */
  #describe({ namespace, name, port }: ServiceBackend): Record<string, string> {
    return {
      'X-Namespace': namespace,
      'X-Ingress-Name': this.#settings.job.origin.name,
      'X-Service-Name': name,
      'X-Service-Port': String(port),
    };
  }
}
