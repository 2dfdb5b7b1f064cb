import { definePlugin, type Handler, type Phases, type PluginScope } from '../../sdk/index.ts';
import { FILTERS_PLUGIN, type Filter, filtersSchema } from '../../sdk/internal.ts';
import { cors } from './cors.ts';
import { externalAuth } from './external-auth.ts';
import { mirror } from './mirror.ts';
import { modifyHeaders, redirect, rewriteUrl } from './modifiers.ts';
import { sessionPersistence } from './session.ts';

function compile(filter: Filter, scope: PluginScope): Phases {
  switch (filter.type) {
    case 'request_headers':
    case 'response_headers':
      return modifyHeaders(filter);
    case 'redirect':
      return redirect(filter);
    case 'url_rewrite':
      return rewriteUrl(filter);
    case 'mirror':
      return mirror(filter, scope);
    case 'cors':
      return cors(filter);
    case 'external_auth':
      return externalAuth(filter, scope);
    case 'session_persistence':
      return sessionPersistence(filter);
  }
}

/** The second runs unless the first has answered. No promise is made unless the first makes one. */
function oneAfterOther(first: Handler, second: Handler): Handler {
  return (ctx) => {
    const result = first(ctx);
    return result instanceof Promise ? result.then((answer) => answer ?? second(ctx)) : (result ?? second(ctx));
  };
}

/**
 * Filters act in `access`, in their order, after authentication and before any plugin that answers from a cache.
 * Only preflights, which carry no credentials, and the choice of a session's target come earlier.
 */
export const gatewayFilters = definePlugin({
  name: FILTERS_PLUGIN,
  version: 0.1,
  priority: 3999,
  description: "Runs Gateway API's filters.",
  schema: filtersSchema,
  create({ filters }, scope) {
    const compiled = filters.map((filter) => compile(filter, scope));
    const inOrder = (phase: 'rewrite' | 'access' | 'before_proxy' | 'header_filter'): Handler | undefined => {
      const handlers = compiled.flatMap((phases) => phases[phase] ?? []);
      return handlers.length > 0 ? handlers.reduce(oneAfterOther) : undefined;
    };
    const disposals = compiled.flatMap(({ dispose }) => dispose ?? []);
    return {
      rewrite: inOrder('rewrite'),
      access: inOrder('access'),
      before_proxy: inOrder('before_proxy'),
      header_filter: inOrder('header_filter'),
      dispose: disposals.length > 0 ? async () => void (await Promise.all(disposals.map((run) => run()))) : undefined,
    };
  },
});
