import { definePlugin } from '../../../sdk/index.ts';

let stopping: Promise<() => void> | undefined;

export const inspect = definePlugin({
  name: 'inspect',
  version: 0.1,
  priority: 200,
  description: 'Debugs custom plugins: logs variables at chosen lines of their code, without stopping it.',
  schema: { type: 'object', properties: {} },
  attributesSchema: {
    type: 'object',
    properties: {
      hooks_file: { description: 'A Lua file that sets probes on Lua plugins.', type: 'string', minLength: 1 },
      probes_file: { description: 'A JSON file of probes on JavaScript plugins.', type: 'string', minLength: 1 },
      delay: {
        description: 'Seconds between checks of the files for changes.',
        type: 'number',
        minimum: 0.01,
        maximum: 3600,
        default: 3,
      },
    },
  },
  init(host): void {
    const { hooks_file, probes_file } = host.attributes;
    if (hooks_file === undefined && probes_file === undefined) return;
    stopping = import('./inspect-watch.ts').then(({ watchProbeFiles }) => watchProbeFiles(host));
  },
  async destroy(): Promise<void> {
    const earlier = stopping;
    stopping = undefined;
    (await earlier)?.();
  },
  create: () => ({}),
});
