import { checkRegex, compileRegex, definePlugin, under } from '../../sdk/index.ts';

export const pathCaptures = definePlugin({
  name: 'path-captures',
  version: 0.1,
  // Before any plugin that may read the variables, or change the path.
  priority: 22950,
  description:
    'Matches the decoded path against a regex, and sets `$uri_capture_N` and `$uri_capture_NAME` to its groups.',
  schema: {
    type: 'object',
    properties: { regex: { description: 'A path that it does not match sets nothing.', type: 'string' } },
    required: ['regex'],
  },
  check: ({ regex }) => under('regex', checkRegex(regex)),
  create(config) {
    const regex = compileRegex(config.regex);
    return {
      rewrite(ctx) {
        const match = regex.exec(ctx.request.path);
        if (!match) return;
        for (const [name, text] of [...match.captures.entries(), ...Object.entries(match.named)])
          ctx.setVar(`uri_capture_${name}`, text ?? '');
      },
    };
  },
});
