export const NO_RUNNER = 'there is no plugin runner: the operator must set --plugin-runner or --plugin-runner-socket';

export const schema = {
  type: 'object',
  properties: {
    conf: {
      description: "The runner's plugins, in the order in which they run.",
      type: 'array',
      minItems: 1,
      items: {
        type: 'object',
        properties: {
          name: {
            description: 'The name under which the runner knows it.',
            type: 'string',
            minLength: 1,
            maxLength: 128,
          },
          value: { description: 'Its configuration, usually JSON text.', type: 'string' },
        },
        required: ['name', 'value'],
      },
    },
    allow_degradation: {
      description: 'Go on without these plugins if the runner fails, instead of answering 503.',
      type: 'boolean',
      default: false,
    },
  },
} as const;

export const attributesSchema = {
  type: 'object',
  properties: {
    socket: {
      description: "The runner's Unix socket. By default, that of `--plugin-runner` or `--plugin-runner-socket`.",
      type: 'string',
      minLength: 1,
    },
    timeout: {
      description: 'Seconds that the runner may take over one request, without the time spent reading a body for it.',
      type: 'number',
      exclusiveMinimum: 0,
      maximum: 3600,
      default: 10,
    },
  },
} as const;
