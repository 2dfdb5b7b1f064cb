import type { Written } from '../base/schema.ts';
import { descriptiveFields, pluginsSchema } from './fields.ts';

/** The shape of a plugin config, a consumer group and a global rule. */
export const pluginSetSchema = {
  type: 'object',
  properties: { ...descriptiveFields, plugins: pluginsSchema },
  required: ['plugins'],
  additionalProperties: false,
} as const;

/** With `closed`, every request that the set would apply to answers 503. The text says why. */
export type PluginSet = Written<typeof pluginSetSchema> & { closed?: string };

/** `_meta`, which any plugin's configuration may hold. */
export const pluginMetaSchema = {
  type: 'object',
  properties: {
    disable: {
      description: 'Disables the plugin, also if it is inherited from a plugin config or service.',
      type: 'boolean',
    },
    priority: { description: "Replaces the plugin's own priority.", type: 'integer' },
    filter: { description: 'Conditions that a request must meet for the plugin to run.', type: 'array' },
    error_response: { description: 'Replaces the body of a refusal.', type: ['string', 'object'] },
    pre_function: { description: 'Lua that returns a function to call before each phase.', type: 'string' },
  },
  additionalProperties: false,
} as const;

export type PluginMeta = Written<typeof pluginMetaSchema>;
