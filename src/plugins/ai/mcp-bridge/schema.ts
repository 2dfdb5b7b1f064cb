import type { Infer } from '../../../sdk/index.ts';

const commandFields = {
  command: { description: 'The program.', type: 'string', minLength: 1 },
  args: { description: 'Its arguments. No shell reads them.', type: 'array', items: { type: 'string' }, default: [] },
} as const;

export const schema = {
  type: 'object',
  properties: {
    base_uri: { description: 'The path before `/sse` and `/message`.', type: 'string', default: '' },
    ...commandFields,
  },
  required: ['command'],
} as const;

const sessions = { type: 'integer', minimum: 1, maximum: 1024 } as const;

const serverSchema = {
  type: 'object',
  properties: {
    ...commandFields,
    env: {
      description: 'Its whole environment, beside a `PATH` of `/usr/local/bin:/usr/bin:/bin`.',
      type: 'object',
      additionalProperties: { type: 'string' },
      default: {},
    },
    cwd: { description: 'Its working directory.', type: 'string', default: '/' },
    namespaces: {
      description: 'Whose objects may use it. Without this list, any may, except under strict tenancy.',
      type: 'array',
      items: { type: 'string' },
    },
    max_sessions: { ...sessions, description: 'Processes at once in a replica. More get 503.', default: 16 },
    max_sessions_per_client: {
      ...sessions,
      description: 'Of those, for one consumer, or with none, for one address. More get 429.',
      default: 4,
    },
    idle_timeout: {
      description: 'Seconds with no message either way, after which a session ends.',
      type: 'number',
      exclusiveMinimum: 0,
      maximum: 86400,
      default: 1800,
    },
    forward_stderr: {
      description:
        'Send the client each line of its standard error, as `notifications/stderr`. Otherwise it is dropped.',
      type: 'boolean',
      default: false,
    },
  },
  required: ['command'],
  additionalProperties: false,
} as const;

export const attributesSchema = {
  type: 'object',
  properties: {
    commands: {
      description: "What routes may run. A route's `command` and `args` must equal those of an item.",
      type: 'array',
      items: serverSchema,
      default: [],
    },
  },
} as const;

export type Config = Infer<typeof schema>;
export type Server = Infer<typeof serverSchema>;

export const NOT_LISTED = 'with these args is not in plugin_attr.mcp-bridge.commands';

export const commandLine = ({ command, args }: Config | Server): string => JSON.stringify([command, ...args]);

export const findServer = (config: Config, servers: readonly Server[]): Server | undefined =>
  servers.find((server) => commandLine(server) === commandLine(config));
