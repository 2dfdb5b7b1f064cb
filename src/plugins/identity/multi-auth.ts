import { type Awaitable, type Context, definePlugin, isObject, type Reply, reply, under } from '../../sdk/index.ts';

interface Method {
  name: string;
  /** Without `_meta`, which could switch a method off and so let every request through it. */
  config: unknown;
  field: string;
  hadMeta: boolean;
}

const FAILED = { message: 'Authorization Failed' };

function methodsOf(entries: readonly Record<string, unknown>[]): Method[] {
  return entries.flatMap((entry, index) =>
    Object.entries(entry).map(([name, written]) => {
      const field = `auth_plugins[${index}].${name}`;
      if (!isObject(written)) return { name, config: written, field, hadMeta: false };
      const { _meta, ...config } = written;
      return { name, config, field, hadMeta: _meta !== undefined };
    }),
  );
}

export const multiAuth = definePlugin({
  name: 'multi-auth',
  version: 0.1,
  priority: 2600,
  type: 'auth',
  description: 'Allows a caller who passes any one of several authentication plugins.',
  schema: {
    type: 'object',
    properties: {
      auth_plugins: {
        type: 'array',
        minItems: 2,
        items: { type: 'object' },
        description: 'The plugins to try in order, each as `NAME: CONFIGURATION`.',
      },
    },
    required: ['auth_plugins'],
  },
  references: { plugins: ['auth_plugins.*'] },

  *check(config, tools) {
    for (const { name, config: own, field, hadMeta } of methodsOf(config.auth_plugins)) {
      const plugin = tools.plugin(name);
      if (name === 'multi-auth') yield { field, cause: 'cannot be nested: list its plugins here' };
      else if (plugin && plugin.type !== 'auth') yield { field, cause: 'is not a plugin that identifies consumers' };
      else yield* under(field, tools.checkPlugin(name, own));
      if (hadMeta) yield { field: `${field}._meta`, cause: 'has no effect inside multi-auth', severity: 'warning' };
    }
  },

  create(config, scope) {
    const headers: string[] = [];
    const args: string[] = [];
    const attempts = methodsOf(config.auth_plugins).map(({ name, config: own, field }) => {
      const { rewrite, credentialNames } = scope.nested(name, own, field);
      headers.push(...(credentialNames?.headers ?? []));
      args.push(...(credentialNames?.args ?? []));
      if (!rewrite) throw new Error(`${name} does not authenticate in the rewrite phase`);
      return rewrite;
    });

    function tryFrom(index: number, ctx: Context, last?: Reply): Awaitable<Reply | undefined> {
      const attempt = attempts[index];
      if (attempt === undefined) return reply(401, FAILED, last?.headers);
      const outcome = attempt(ctx);
      if (outcome instanceof Promise)
        return outcome.then((refusal) => (refusal ? tryFrom(index + 1, ctx, refusal) : undefined));
      return outcome ? tryFrom(index + 1, ctx, outcome) : undefined;
    }
    return { rewrite: (ctx) => tryFrom(0, ctx), credentialNames: { headers, args } };
  },
});
