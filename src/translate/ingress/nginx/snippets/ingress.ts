// Puts together the snippets that bear on an Ingress, as ingress-nginx's template does, and adds them to its routes.
import { isDeepStrictEqual } from 'node:util';
import type { JsonObject } from '../../../../base/json.ts';
import { NO_LOCATION, type SnippetConfig, type SnippetLocation } from '../../../../model/nginx-snippet.ts';
import type { Route } from '../../../../model/route.ts';
import { describeObject } from '../../../core/ids.ts';
import { NoteType } from '../../../core/notes.ts';
import { PluginBuilder } from '../../../core/plugins/builder.ts';
import type { ServiceBackend } from '../../../core/upstream-request.ts';
import { compact } from '../../../core/values.ts';
import { emitRoute } from '../../common/rules.ts';
import { type AddressRules, clientAddress } from '../access.ts';
import { everyPath, type VirtualHost } from '../hosts.ts';
import { notes } from '../notes.ts';
import { buildRequested } from '../plugin-set.ts';
import { annotationField, type IngressSettings, prefixOf } from '../settings.ts';
import { isWaived } from '../waivers.ts';
import { type Block, emptyBlock, joinSettings, type Place } from './block.ts';
import { readSharedSnippets, type SharedSnippets, snippetText, waiverOf } from './config-map.ts';
import { Snippet } from './translate.ts';

/** By host. Every Ingress of a host runs the `server-snippet` of the oldest that has one. */
const serverNotes = new NoteType<{ owner: string; block: Block; defines: string[] }>('server-snippet');
const NOTHING = emptyBlock();

/** A path of an Ingress. */
export interface SnippetPath {
  host: string;
  path: string;
  /** None for a default backend. */
  pathType: string | undefined;
  isRegex: boolean;
  isRewritten: boolean;
  backend: ServiceBackend | undefined;
}

function matchOf({ path, pathType, isRegex }: SnippetPath): Pick<SnippetLocation, 'match' | 'path'> {
  if (isRegex && pathType) return { match: 'regex', path: `(?i)^(?:${path})` };
  return { match: pathType === 'Exact' ? 'exact' : pathType === 'Prefix' ? 'segments' : 'prefix', path };
}

const hasEffect = ({ steps, settings, locations, limitExcept, proxyHeaders, grpcHeaders }: Block): boolean =>
  limitExcept !== undefined ||
  [steps, Object.keys(settings), locations, proxyHeaders, grpcHeaders].some((list) => list.length > 0);

const mayAnswer = ({ steps, locations, limitExcept, settings }: Block): boolean =>
  steps.length > 0 || locations.length > 0 || Boolean(limitExcept ?? settings.access ?? settings.internal);

export class IngressSnippets {
  readonly #settings: IngressSettings;
  readonly #rules: AddressRules;
  readonly #shared: SharedSnippets;
  readonly #servers = new Map<string, { owner: string; block: Block }>();
  readonly #ownServer: Block;
  readonly #location: Block;
  readonly #auth: Block;

  /** Some directives stand for annotations, so this comes before those are read. */
  constructor(settings: IngressSettings, hosts: readonly string[], rules: AddressRules) {
    const { job } = settings;
    this.#settings = settings;
    this.#rules = rules;
    this.#shared = readSharedSnippets(settings.keys, job.checks);
    this.#refuseShared();

    const [server, location, auth] = [
      this.#parse('server-snippet', 'server'),
      this.#parse('configuration-snippet', 'route'),
      this.#parse('auth-snippet', 'auth'),
    ];
    const defines = [server, location].flatMap((snippet) => snippet?.defines ?? []);
    const variables = new Set([...this.#shared.variables, ...defines]);
    const own = this.#translate('server-snippet', server, variables);
    this.#ownServer = own ?? NOTHING;
    // Rules with no host answer for names that others own, so they share nothing.
    for (const host of hosts.filter((name) => name !== '')) {
      if (own) serverNotes.publish(job, host, { owner: describeObject(job.origin), block: own, defines });
      const note = serverNotes.read(job, host) ?? (own && { owner: describeObject(job.origin), block: own, defines });
      if (!note) continue;
      this.#servers.set(host, note);
      for (const name of note.defines) variables.add(name);
      if (own && note.owner !== describeObject(job.origin) && !isDeepStrictEqual(note.block, own))
        job.warn(
          annotationField('server-snippet'),
          `has no effect on ${host}, where ${note.owner} is older and sets it; merge the two there`,
        );
    }
    const block = this.#translate('configuration-snippet', location, variables) ?? NOTHING;
    const isUnlogged = settings.flag('enable-access-log') === false;
    this.#location = isUnlogged ? { ...block, settings: { ...block.settings, access_log: false } } : block;
    const ownAuth = this.#translate('auth-snippet', auth, variables) ?? NOTHING;
    this.#auth = settings.isAnnotated('auth-url') ? ownAuth : this.#key('global-auth-snippet');
    if (auth && !settings.isAnnotated('auth-url'))
      job.warn(annotationField('auth-snippet'), 'has no effect without auth-url; add that, or remove it');
    this.#standInForAnnotations();
    this.#reportAccessRules();
  }

  /** No snippet sees TLS that is passed through. */
  refuseBesidePassthrough(): void {
    const advice = 'cannot guard HTTPS beside ssl-passthrough; have the backend do that';
    if (mayAnswer(this.#ownServer)) this.#settings.refuse('server-snippet', annotationField('server-snippet'), advice);
    if (mayAnswer(this.#location))
      this.#settings.refuse('configuration-snippet', annotationField('configuration-snippet'), advice);
  }

  addTo(route: Route, path: SnippetPath): Route {
    const server = this.#serverOf(path.host);
    const [http, sharedServer, sharedLocation] = [
      this.#key('http-snippet'),
      this.#key('server-snippet'),
      this.#key('location-snippet'),
    ];
    const locations = [this.#location, sharedLocation];
    const plugins = { ...route.plugins };
    const names = [locations, [server, sharedServer], [http]]
      .map((level) => level.flatMap(({ hiddenHeaders }) => hiddenHeaders))
      .find((level) => level.length > 0);
    if (names) Object.assign(plugins, this.#build('nginx-hide-headers', { names }));
    if (![http, server, sharedServer, ...locations, this.#auth].some(hasEffect)) return { ...route, plugins };

    const own = this.#routeLocation(path, plugins);
    if (own.settings.more_headers?.some(({ name }) => /^strict-transport-security$/i.test(name))) delete plugins.hsts;
    const { namespace, name: ingress_name } = this.#settings.job.origin;
    const { name: service_name = '', port: service_port = '' } = path.backend ?? {};
    const upstream = `${namespace}-${service_name}-${service_port}`;
    const variables = {
      namespace,
      ingress_name,
      service_name,
      service_port,
      location_path: path.path,
      proxy_upstream_name: upstream,
      proxy_host: upstream,
    };
    const isGrpc = /^grpc/i.test(this.#settings.text('backend-protocol') ?? '');
    const config: SnippetConfig = {
      ...this.#hostConfig(server, [own]),
      variables: Object.entries(variables).map(([name, value]) => ({ name, value: String(value) })),
      proxy_headers: locations.flatMap((block) => (isGrpc ? block.grpcHeaders : block.proxyHeaders)),
      auth_headers: this.#auth.proxyHeaders,
    };
    return { ...route, plugins: { ...plugins, ...this.#build('nginx-snippet', config) } };
  }

  /** A `server-snippet` also answers for the paths that no Ingress takes. */
  emitServer({ host, names }: VirtualHost): void {
    const settings = this.#settings;
    const { job } = settings;
    const server = this.#serverOf(host);
    if (!mayAnswer(server) && !mayAnswer(this.#key('server-snippet'))) return;
    const [self, owner] = [describeObject(job.origin), this.#servers.get(host)?.owner ?? notes.oldest.read(job, host)];
    if (owner !== undefined && owner !== self) return;
    const plugins = {
      ...buildRequested(settings, [clientAddress(settings)]),
      ...this.#build('nginx-snippet', this.#hostConfig(server, [])),
    };
    const route = { ...everyPath(), owns_hosts: true, priority: -2, vars: [[NO_LOCATION, '~=', 'yes']], plugins };
    emitRoute(job, route, { part: `snippet-${host}`, field: undefined, hosts: names, upstream: undefined });
  }

  #hostConfig(server: Block, own: SnippetLocation[]): SnippetConfig {
    const [http, shared] = [this.#key('http-snippet'), this.#key('server-snippet')];
    return {
      maps: http.maps,
      http: http.settings,
      server: { steps: [...server.steps, ...shared.steps], settings: joinSettings(server.settings, shared.settings) },
      locations: [...server.locations, ...own, ...shared.locations],
      variables: [],
      proxy_headers: [],
      auth_headers: [],
    };
  }

  #routeLocation(path: SnippetPath, plugins: JsonObject): SnippetLocation {
    const [own, shared] = [this.#location, this.#key('location-snippet')];
    const settings = joinSettings(own.settings, shared.settings);
    // ingress-nginx writes directives of these kinds into the location, which then inherits none.
    if (this.#rules.allowed) settings.access = [];
    else if (this.#rules.denied.length > 0) settings.access ??= [];
    if ('external-auth' in plugins) settings.add_headers ??= [];
    return compact({
      ...matchOf(path),
      proxies: true,
      has_rewrite_target: path.isRewritten,
      steps: [...own.steps, ...shared.steps],
      settings,
      limit_except: shared.limitExcept ?? own.limitExcept,
      locations: [...own.locations, ...shared.locations],
    });
  }

  #serverOf(host: string): Block {
    return host === '' ? this.#ownServer : (this.#servers.get(host)?.block ?? NOTHING);
  }

  #key(name: string): Block {
    return this.#shared.byKey.get(name)?.block ?? NOTHING;
  }

  #parse(name: string, place: Place): Snippet | undefined {
    // Untrimmed, so that lines count as the user sees them.
    const text = snippetText(
      String(this.#settings.job.resource.metadata.annotations?.[prefixOf(this.#settings.job.options) + name] ?? ''),
    );
    return text ? new Snippet(text, place) : undefined;
  }

  /** What is understood of a refused snippet still guards the host's other Ingresses. */
  #translate(name: string, snippet: Snippet | undefined, variables: ReadonlySet<string>): Block | undefined {
    if (!snippet) return undefined;
    const { job } = this.#settings;
    const { block, refusals, warnings } = snippet.translate(job.checks, variables);
    for (const cause of warnings) job.warn(annotationField(name), cause);
    for (const { directive, cause } of refusals)
      this.#settings.refuse(waiverOf(name, directive), annotationField(name), cause);
    return block;
  }

  #refuseShared(): void {
    for (const [key, { refusals }] of this.#shared.byKey) {
      // The ConfigMap's own report tells of the rest, and of waivers, once for all Ingresses.
      const first = refusals.find(({ directive }) => !isWaived(this.#settings.job, waiverOf(key, directive)));
      if (first) this.#settings.refuse(waiverOf(key, first.directive), `--nginx-configmap data.${key}`, first.cause);
    }
  }

  /** A location's directive wins over the annotation, and that over the server's. */
  #standInForAnnotations(): void {
    const { annotations, keys } = this.#settings;
    const defaults = [this.#key('server-snippet'), this.#key('http-snippet')].flatMap((block) => block.annotations);
    for (const [name, value] of [...this.#ownServer.annotations, ...defaults.filter(([key]) => !keys.get(key))])
      if (!annotations.get(name)) annotations.set(name, value);
    for (const [name, value] of [...this.#location.annotations, ...this.#key('location-snippet').annotations])
      annotations.set(name, value);
  }

  #reportAccessRules(): void {
    const settings = this.#settings;
    if (!this.#location.settings.access && !this.#ownServer.settings.access) return;
    const field = annotationField(this.#location.settings.access ? 'configuration-snippet' : 'server-snippet');
    if (this.#rules.allowed)
      settings.job.warn(
        field,
        `has allow or deny, which ${this.#rules.from} overrules on this Ingress's paths, as in nginx; keep one list`,
      );
    else if (settings.annotations.get('satisfy') === 'any')
      settings.job.warn(
        field,
        'has allow or deny, which hold beside auth in spite of satisfy; use allowlist-source-range',
      );
  }

  #build(plugin: string, config: JsonObject): JsonObject {
    const builder = new PluginBuilder(this.#settings.job);
    const field = annotationField(this.#location === NOTHING ? 'server-snippet' : 'configuration-snippet');
    builder.add(plugin, config, { name: field, config: () => field });
    return builder.plugins;
  }
}
