import { type CheckTools, definePlugin, type Infer, type PluginScope, type Problem } from '../../sdk/index.ts';
import { proxyHooks } from '../../sdk/internal.ts';
import type { ExternalPlugins } from './external-plugins.ts';
import { attributesSchema, NO_RUNNER, schema } from './schema.ts';

type Attributes = Infer<typeof attributesSchema>;

const common = {
  version: 0.1,
  schema,
  attributesSchema,
  check(_config: unknown, tools: CheckTools<Attributes>): Problem[] {
    const attributes = tools.attributes();
    return attributes && attributes.socket === undefined ? [{ severity: 'warning', field: '', cause: NO_RUNNER }] : [];
  },
} as const;

/** FlatBuffers is loaded at the first request. */
function lazily(
  config: Infer<typeof schema>,
  scope: PluginScope<unknown, unknown, Attributes>,
): () => Promise<ExternalPlugins> {
  let loading: Promise<ExternalPlugins> | undefined;
  return () => {
    loading ??= import('./external-plugins.ts').then(({ ExternalPlugins }) => new ExternalPlugins(config, scope));
    return loading;
  };
}

export const extPluginPreReq = definePlugin({
  ...common,
  name: 'ext-plugin-pre-req',
  priority: 12000,
  description: "Runs a plugin runner's plugins on the request, before most built-in ones.",
  controlsAccess: true,
  create(config, scope) {
    const plugins = lazily(config, scope);
    return { rewrite: async (ctx) => (await plugins()).filterRequest(ctx) };
  },
});

export const extPluginPostReq = definePlugin({
  ...common,
  name: 'ext-plugin-post-req',
  priority: -3000,
  description: "Runs a plugin runner's plugins on the request, after the built-in ones.",
  controlsAccess: true,
  create(config, scope) {
    const plugins = lazily(config, scope);
    return { access: async (ctx) => (await plugins()).filterRequest(ctx) };
  },
});

export const extPluginPostResp = definePlugin({
  ...common,
  name: 'ext-plugin-post-resp',
  priority: -4000,
  description: "Runs a plugin runner's plugins on the backend's reply, before the built-in ones.",
  create(config, scope) {
    const plugins = lazily(config, scope);
    return {
      before_proxy(ctx): void {
        const hooks = proxyHooks(ctx);
        hooks.interceptors = [
          ...(hooks.interceptors ?? []),
          async (reply) => (await plugins()).filterReply(ctx, reply),
        ];
      },
    };
  },
});
