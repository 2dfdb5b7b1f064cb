import { type Context, definePlugin, HTTP_METHODS, reply } from '../../sdk/index.ts';

const SUBJECTS = {
  consumer_name: (ctx: Context) => ctx.identity?.consumer.username,
  consumer_group_id: (ctx: Context) => ctx.identity?.consumer.group_id?.toString(),
  service_id: (ctx: Context) => ctx.service?.id,
  route_id: (ctx: Context) => ctx.route?.id,
};

const names = { type: 'array', minItems: 1, items: { type: 'string' } } as const;

export const consumerRestriction = definePlugin({
  name: 'consumer-restriction',
  version: 0.1,
  priority: 2400,
  controlsAccess: true,
  description: 'Allows or denies a request by its consumer, consumer group, service or route.',
  schema: {
    type: 'object',
    properties: {
      type: {
        type: 'string',
        enum: ['consumer_name', 'consumer_group_id', 'service_id', 'route_id'],
        default: 'consumer_name',
        description: 'Whether the lists hold consumers, consumer groups, services or routes.',
      },
      blacklist: { ...names, description: 'The deny list. It wins over the other lists.' },
      whitelist: { ...names, description: 'The allow list. Only these are allowed, with any method.' },
      allowed_by_methods: {
        type: 'array',
        description: 'The methods allowed for each listed caller. Other callers are not limited.',
        items: {
          type: 'object',
          properties: {
            user: { type: 'string', description: 'A name of the kind that `type` gives.' },
            methods: {
              type: 'array',
              minItems: 1,
              items: { type: 'string', enum: HTTP_METHODS },
              description: 'The methods that it may use.',
            },
          },
        },
      },
      rejected_code: {
        type: 'integer',
        minimum: 200,
        maximum: 999,
        default: 403,
        description: 'The status of a refusal.',
      },
      rejected_msg: { type: 'string', description: 'The message of a refusal.' },
    },
    anyOf: [{ required: ['blacklist'] }, { required: ['whitelist'] }, { required: ['allowed_by_methods'] }],
  },

  check: ({ whitelist, allowed_by_methods }) =>
    whitelist && allowed_by_methods?.length
      ? [{ field: 'allowed_by_methods', cause: 'has no effect together with whitelist', severity: 'warning' }]
      : [],

  create(config) {
    const subjectOf = SUBJECTS[config.type];
    const blacklist = new Set(config.blacklist);
    const whitelist = config.whitelist && new Set(config.whitelist);
    // Reversed, so that a user's first entry wins.
    const methods = new Map(
      config.allowed_by_methods?.toReversed().map((rule) => [rule.user, new Set<string>(rule.methods)]),
    );
    const unknown = reply(401, {
      message: `The request is rejected, please check the ${config.type} for this request`,
    });
    const refused = reply(config.rejected_code, { message: config.rejected_msg ?? `The ${config.type} is forbidden.` });
    return {
      access(ctx) {
        const subject = subjectOf(ctx);
        if (subject === undefined) return unknown;
        if (blacklist.has(subject)) return refused;
        const isAllowed = whitelist?.has(subject) ?? methods.get(subject)?.has(ctx.request.method) ?? true;
        return isAllowed ? undefined : refused;
      },
    };
  },
});
