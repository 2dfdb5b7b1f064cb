import type { Entity } from '../../model/entity.ts';
import { compareHosts, compareRoutes } from '../../model/precedence.ts';
import type { Context, ListenerInfo, Request, TlsInfo } from '../../sdk/context.ts';
import type { Handler } from '../../sdk/phases.ts';
import type { Step } from '../plugins/chain.ts';
import { BAD_REQUEST, MISDIRECTED } from '../replies.ts';
import { type Candidate, type MissListener, NEEDS_BODY, type Router } from '../router/router.ts';
import type { CertificateStore } from '../tls/certificates.ts';
import type { Refusal } from '../tls/client-guard.ts';
import { ListenerTls } from '../tls/listener-tls.ts';
import type { CompiledRoute, Plan } from './plan.ts';

export type Match = Candidate<CompiledRoute> | typeof NEEDS_BODY | undefined;

const descriptions = new WeakMap<Entity<'listeners'>, ListenerInfo>();

/** The same object until the listener changes. */
export function describeListener(listener: Entity<'listeners'>): ListenerInfo {
  const { id, value } = listener;
  const info = descriptions.get(listener) ?? { id, group: value.group, externalPort: value.external_port };
  descriptions.set(listener, info);
  return info;
}

interface VirtualHostParts {
  readonly router: Router<CompiledRoute>;
  /** Those that share a port and a hostname, the oldest first. */
  readonly listeners?: readonly Entity<'listeners'>[];
  /** On a flag's port: the ssl objects, which guard their hosts there. */
  readonly certificates?: CertificateStore | undefined;
  /** For listeners on a flag's port: the routes that name no listener. */
  readonly beside?: Router<CompiledRoute> | undefined;
  /** What every request gets. */
  readonly refusal?: Refusal;
}

/** The routes that a request can reach, given its port and its host. */
export class VirtualHost {
  readonly router: Router<CompiledRoute>;
  readonly listeners: readonly Entity<'listeners'>[];
  readonly beside: Router<CompiledRoute> | undefined;
  /** Empty for any host. */
  readonly hostname: string;
  readonly tls: ListenerTls | undefined;
  /** The table's plan for a request that matches no route. */
  unrouted: Plan | undefined = undefined;
  readonly #certificates: CertificateStore | undefined;
  readonly #refusal: Refusal | undefined;

  constructor({ router, listeners = [], certificates, beside, refusal }: VirtualHostParts) {
    const [oldest] = listeners;
    const endsTls =
      oldest?.value.protocol === 'https' || (oldest?.value.protocol === 'tls' && !oldest.value.passthrough);
    this.router = router;
    this.listeners = listeners;
    this.beside = beside;
    this.hostname = oldest?.value.hostname ?? '';
    this.tls = endsTls ? new ListenerTls(oldest, listeners, beside !== undefined) : undefined;
    this.#certificates = certificates;
    this.#refusal = refusal;
  }

  /** Why the request must not be routed. */
  refusalOf(request: Request, tls: TlsInfo | undefined): Refusal | undefined {
    return this.#refusal ?? this.#certificates?.refusalOf(request, tls);
  }

  match(ctx: Context, isBodyPending: boolean, onMiss?: MissListener<CompiledRoute>): Match {
    const own = this.router.match(ctx, isBodyPending, onMiss);
    if (this.beside === undefined) return own;
    const other = this.beside.match(ctx, isBodyPending, onMiss);
    if (own === NEEDS_BODY || other === NEEDS_BODY) return NEEDS_BODY;
    if (own === undefined) return other;
    const narrowed = this.#narrow(own);
    const owner = this.beside.ownerOf(ctx.request.host);
    if (owner !== undefined && compareHosts(owner, narrowed.host) < 0) return other;
    return other !== undefined && compareRoutes(other, narrowed) < 0 ? other : narrowed;
  }

  /** On a flag's port, a handshake is the listeners' only if no ssl object has as good a claim to its name. */
  takesHandshake(serverName: string | undefined): boolean {
    const certificates = this.#certificates;
    if (certificates === undefined) return true;
    const pattern = certificates.patternFor(serverName);
    if (pattern !== undefined)
      return compareHosts(this.hostname, pattern) < 0 && certificates.siteFor(serverName).rules?.guard === undefined;
    if (this.hostname !== '' || this.tls === undefined) return true;
    return certificates.defaultOffers.length === 0 || this.tls.covers(serverName);
  }

  /** The listener that a request counts as having come through. On a flag's port, only a route can tell. */
  listenerOf(route: { readonly listenerId: string | undefined } | undefined): Entity<'listeners'> | undefined {
    if (route) return this.listeners.find(({ id }) => id === route.listenerId);
    return this.beside ? undefined : this.listeners[0];
  }

  /** The first step for a listener that validates clients. A connection may be older than the rule. */
  guardOf(listenerId: string): Step<Handler> | undefined {
    const { tls } = this;
    if (!tls?.guards(listenerId)) return undefined;
    const run: Handler = ({ connection }) => {
      if (tls.admits(listenerId, connection.tls)) return undefined;
      return tls.isCurrent(connection.tls) ? BAD_REQUEST : MISDIRECTED;
    };
    return { plugin: 'client validation', phase: 'rewrite', run };
  }

  /** Every candidate whose host and path fit, whatever its conditions. */
  fitting(host: string, path: string): Candidate<CompiledRoute>[] {
    const own = this.router.fitting(host, path);
    return this.beside ? [...own.map((one) => this.#narrow(one)), ...this.beside.fitting(host, path)] : own;
  }

  /** Beside other routes, one of a listener is at least as specific as the listener's hostname. */
  #narrow(candidate: Candidate<CompiledRoute>): Candidate<CompiledRoute> {
    return compareHosts(this.hostname, candidate.host) < 0 ? { ...candidate, host: this.hostname } : candidate;
  }
}
