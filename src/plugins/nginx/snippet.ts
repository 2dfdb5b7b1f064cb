// Runs a translated snippet in nginx's order: the server's steps, the choice of a location, its steps, then access.
import {
  type Context,
  definePlugin,
  type HeaderList,
  headerKey,
  messageOf,
  type Phases,
  type Reply,
  RequestState,
  reply,
} from '../../sdk/index.ts';
import { NO_LOCATION, REROUTE, type SnippetConfig, snippetSchema, UNLOGGED } from '../../sdk/internal.ts';
import { authCallHooks } from '../kit/auth-call.ts';
import { compileProxyHeaders } from './headers.ts';
import { compileLocation, findLocation, type Location } from './locations.ts';
import { Run } from './run.ts';
import { Settings } from './settings.ts';
import { compileSteps, type Progress } from './steps.ts';
import type { SubFilter } from './sub-filter.ts';
import { Variables } from './variables.ts';

const FORBIDDEN = reply(403);
const NOT_FOUND = reply(404);

/** A request's stay on one route. */
interface Visit extends Progress {
  run: Run;
  /** Where `break` left the request. */
  target?: { rawPath: string; query: string };
  subFilter?: SubFilter | undefined;
}

const runs = new RequestState<Run>();

function enter({ written, regex, steps, settings, limited }: Location, visit: Visit): Reply | undefined {
  const { run } = visit;
  const { request } = run.ctx;
  const isLimited = limited && !written.limit_except?.methods.includes(request.method);
  visit.settings = isLimited ? limited : settings;
  if (settings.written.internal && !run.isRewritten) return NOT_FOUND;
  // As in nginx, `limit_except` is a block of its own, and has no steps.
  const outcome = isLimited ? undefined : steps(run, visit);
  if (typeof outcome === 'object') return outcome;
  if (outcome === 'break') visit.target = { rawPath: request.rawPath, query: request.query };
  // `rewrite-target` is a last step with `break`.
  const stays = outcome === 'break' || (!outcome && written.has_rewrite_target && regex?.test(request.path));
  if (visit.isPathChanged && !stays) return REROUTE;
  if (written.proxies) return undefined;
  // With no `proxy_pass`, nginx would look for a file.
  return visit.settings.admits(request.clientAddress) ? NOT_FOUND : FORBIDDEN;
}

/** The engine writes `Host` by itself, and ends `X-Forwarded-For` with the last hop. */
function handOverHeaders({ request, proxy, connection }: Context, names: ReadonlySet<string>): void {
  const { headers, clientAddress } = request;
  if (names.has('host')) proxy.host = headers.get('host') ?? proxy.host;
  if (!names.has('x-forwarded-for')) return;
  const hops = headers.getAll('x-forwarded-for').flatMap((line) => line.split(/\s*,\s*/));
  if (hops.at(-1) === clientAddress || hops.at(-1) === connection.remoteAddress) hops.pop();
  headers.delete('x-forwarded-for');
  if (hops.length > 0) headers.set('X-Forwarded-For', hops.join(', '));
}

function compile(config: SnippetConfig): Phases {
  const variables = new Variables(config.maps);
  const server = new Settings(config.server.settings, variables, new Settings(config.http, variables));
  const serverSteps = compileSteps(config.server.steps, variables, server);
  const locations = config.locations.map((location) => compileLocation(location, variables, server));
  const routeSettings = locations.find((location) => location.written.proxies)?.settings ?? server;
  const setProxyHeaders = compileProxyHeaders(config.proxy_headers, variables);
  const setAuthHeaders = compileProxyHeaders(config.auth_headers, variables);
  const proxyNames = new Set(config.proxy_headers.flatMap(({ name }) => headerKey(name) ?? []));
  const written = JSON.stringify(config);
  const readsUpstream = /\$\{?upstream_/i.test(written);
  const visits = new RequestState<Visit>();

  function arrive(ctx: Context, settings: Settings): Visit {
    const visit = { run: runs.get(ctx) ?? new Run(ctx), settings, isPathChanged: false };
    runs.set(ctx, visit.run);
    visits.set(ctx, visit);
    for (const { name, value } of config.variables) visit.run.variables.set(name, value);
    return visit;
  }

  function route(visit: Visit, isFirst: boolean): Reply | undefined {
    const { run } = visit;
    if (isFirst) {
      const outcome = serverSteps(run, visit);
      if (typeof outcome === 'object') return outcome;
      if (visit.isPathChanged) return REROUTE;
    }
    const found = findLocation(locations, run);
    if (found) return enter(found.location, visit);
    if (!server.admits(run.ctx.request.clientAddress)) return FORBIDDEN;
    run.ctx.setVar(NO_LOCATION, 'yes');
    return REROUTE;
  }

  const phases: Phases = {
    rewrite(ctx): Reply | undefined {
      const isFirst = runs.get(ctx) === undefined;
      const visit = arrive(ctx, server);
      const { run } = visit;
      const answer = route(visit, isFirst);
      if (answer !== REROUTE && visit.settings.written.access_log === false) ctx.setVar(UNLOGGED, true);
      if (answer) return answer;
      visit.settings.editRequest(run);
      authCallHooks.set(ctx, {
        editHeaders: (headers) => setAuthHeaders(run, headers),
        onAnswer(head) {
          run.upstream = head;
          visit.settings.setAuthVariables(run);
          run.upstream = undefined;
        },
      });
      return undefined;
    },
    access: (ctx) => (visits.get(ctx)?.settings.admits(ctx.request.clientAddress) ? undefined : FORBIDDEN),
    before_proxy(ctx): void {
      const visit = visits.get(ctx);
      if (!visit) return;
      // `break` keeps `rewrite-target` from running.
      Object.assign(ctx.request, visit.target);
      setProxyHeaders(visit.run, ctx.request.headers);
      handOverHeaders(ctx, proxyNames);
      if (!readsUpstream) return;
      const onHead = (status: number, headers: HeaderList): void => {
        visit.run.upstream = { status, headers: headers.clone() };
      };
      ctx.proxy.watch({ onHead, onBody() {} });
    },
    header_filter(ctx): void {
      // An earlier plugin may have answered, as to a CORS preflight.
      const visit = visits.get(ctx) ?? arrive(ctx, routeSettings);
      visit.settings.editReply(visit.run);
      visit.subFilter = visit.settings.startSubFilter(visit.run);
    },
  };
  // A body filter slows every reply of its route.
  if (written.includes('"sub_filters":'))
    phases.body_filter = (ctx, chunk, last) => visits.get(ctx)?.subFilter?.push(chunk, last);
  return phases;
}

export const nginxSnippet = definePlugin({
  name: 'nginx-snippet',
  version: 0.1,
  // As in ingress-nginx: after a CORS preflight, and before redirects, limits and guards.
  priority: 3950,
  controlsAccess: true,
  description: "Runs what ingress-nginx's snippets are translated into. Write the snippet, not this configuration.",
  schema: snippetSchema,
  check(config) {
    try {
      compile(config);
      return [];
    } catch (error) {
      return [{ field: '', cause: messageOf(error) }];
    }
  },
  create: compile,
});
