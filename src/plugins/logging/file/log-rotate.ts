import { definePlugin, type PluginHost, type SharedState } from '../../../sdk/index.ts';
import { type RotationSettings, Rotator } from './rotator.ts';

const DEFAULTS: RotationSettings = {
  interval: 3600,
  max_kept: 168,
  max_size: -1,
  enable_compression: false,
  timeout: 10_000,
};

// The schema has no defaults, so that settings which nobody wrote do not turn rotation on.
const attributesSchema = {
  type: 'object',
  properties: {
    interval: {
      description: `Seconds between rotations. By default ${DEFAULTS.interval}.`,
      type: 'integer',
      minimum: 1,
    },
    max_kept: {
      description: `How many rotated files to keep of each log. By default ${DEFAULTS.max_kept}.`,
      type: 'integer',
      minimum: 0,
    },
    max_size: {
      description: 'Bytes at which a file is rotated early. By default, and below 1, never.',
      type: 'integer',
    },
    enable_compression: { description: 'Pack rotated files as `.tar.gz`. Off by default.', type: 'boolean' },
    timeout: {
      description: `Milliseconds for packing a file. By default ${DEFAULTS.timeout}.`,
      type: 'integer',
      minimum: 1,
    },
  },
} as const;

const hosts = new WeakMap<SharedState, PluginHost<unknown, Partial<RotationSettings>>>();

/** `undefined` unless the operator has set rotation up. */
export function rotatorFor({ shared }: PluginHost): Rotator | undefined {
  const host = hosts.get(shared);
  return host && Object.keys(host.attributes).length > 0
    ? new Rotator({ ...DEFAULTS, ...host.attributes }, host)
    : undefined;
}

export const logRotate = definePlugin({
  name: 'log-rotate',
  version: 0.1,
  priority: 100,
  description: 'Rotates the files that `file-logger` writes, by time and by size.',
  schema: { type: 'object', properties: {} },
  attributesSchema,
  check: () => [{ severity: 'warning', field: '', cause: 'has no effect here: its plugin_attr turns it on' }],
  init: (host) => void hosts.set(host.shared, host),
  create: () => ({}),
});
