import { definePlugin, findArg, reply } from '../../sdk/index.ts';

export const examplePlugin = definePlugin({
  name: 'example-plugin',
  version: 0.1,
  priority: 0,
  description: 'Logs each phase of a request, to show how plugins run.',
  schema: {
    type: 'object',
    properties: {
      i: { type: 'number', minimum: 0, description: 'A number to log.' },
      s: { type: 'string', description: 'A text to log.' },
      t: { type: 'array', minItems: 1, description: 'A list to log.' },
      ip: { type: 'string', description: "An address to send requests to, in place of the route's backend." },
      port: { type: 'integer', description: 'The port at that address. Without it: 80.' },
    },
    required: ['i'],
  },
  metadataSchema: {
    type: 'object',
    properties: {
      ikey: { type: 'number', minimum: 0, description: 'A number to log.' },
      skey: { type: 'string', description: 'A text to log.' },
    },
    required: ['ikey', 'skey'],
  },
  attributesSchema: { type: 'object', properties: { val: { description: 'A value to log.' } } },
  addressFields: ['ip'],

  controlApi: () => [
    {
      methods: ['GET'],
      uri: '/v1/plugin/example-plugin/hello',
      handler: ({ query }) => reply(200, findArg(query, 'json') === undefined ? 'world\n' : { msg: 'world' }),
    },
  ],

  create(conf, scope) {
    const { ip: host, port = 80 } = conf;
    const upstream = host === undefined ? undefined : scope.upstream({ nodes: [{ host, port, weight: 1 }] });
    const note = (phase: string, eof?: boolean): void =>
      scope.log.warn({ conf, metadata: scope.metadata(), val: scope.attributes.val, eof }, `plugin ${phase} phase`);
    return {
      rewrite: () => note('rewrite'),
      access(ctx) {
        note('access');
        if (upstream) ctx.proxy.upstream = upstream;
      },
      header_filter: () => note('header_filter'),
      body_filter: (_ctx, _chunk, last) => note('body_filter', last),
      delayed_body_filter: (_ctx, _chunk, last) => note('delayed_body_filter', last),
      log: () => note('log'),
    };
  },
});
