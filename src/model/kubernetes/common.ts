// Fields that several custom resources share.
import type { Written } from '../../base/schema.ts';

/** An object in which an unknown member is an error. */
export const closedObject = { type: 'object', additionalProperties: false } as const;
export const text = { type: 'string' } as const;
export const nonEmpty = { type: 'string', minLength: 1 } as const;
export const flag = { type: 'boolean' } as const;
export const count = { type: 'integer', minimum: 0 } as const;
export const textList = { type: 'array', items: text } as const;
export const textMap = { type: 'object', additionalProperties: text } as const;
export const hostPattern = { type: 'string', maxLength: 254, pattern: '^(\\*|\\*?[0-9A-Za-z._-]+)$' } as const;
export const duration = {
  type: 'string',
  pattern: '^(0|(([0-9]+(\\.[0-9]*)?|\\.[0-9]+)(ns|us|µs|ms|s|m|h))+)$',
} as const;

export const ingressClassName = {
  ...text,
  description: 'The class that serves this object. Without one, every Portico that sees the object serves it.',
} as const;

export const timeouts = {
  ...closedObject,
  description: 'Timeouts for inactivity of the backend, as durations such as 500ms or 1m30s. Each is 60s if omitted.',
  properties: {
    connect: { ...duration, description: 'The timeout for connecting.' },
    send: { ...duration, description: 'The timeout for sending the request.' },
    read: { ...duration, description: 'The timeout for reading the response.' },
  },
} as const;

export const secretReference = {
  ...closedObject,
  properties: {
    name: { ...nonEmpty, description: 'The name of the Secret.' },
    namespace: { ...nonEmpty, description: 'The namespace of the Secret.' },
  },
  required: ['name', 'namespace'],
} as const;

const pluginEntry = {
  ...closedObject,
  properties: {
    name: { ...nonEmpty, description: 'The name of the plugin.' },
    enable: { ...flag, description: 'False skips this entry. On if omitted.' },
    config: { type: 'object', description: "The plugin's configuration, with _meta if any." },
    secretRef: {
      ...text,
      description: 'A Secret in this namespace whose keys override config. A key such as a.b sets a nested field.',
    },
  },
  required: ['name'],
} as const;

export const pluginList = {
  type: 'array',
  description: 'Plugins to run. If a name repeats, the last enabled entry wins.',
  items: pluginEntry,
} as const;

export type Timeouts = Written<typeof timeouts>;
export type SecretReference = Written<typeof secretReference>;
export type PluginEntry = Written<typeof pluginEntry>;
