// APISIX's `v1alpha1` kinds that hold plugins: GatewayProxy, PluginConfig and Consumer.
import type { Written } from '../../base/schema.ts';
import { closedObject, flag, nonEmpty, pluginList, text } from './common.ts';

const { name, enable, config } = pluginList.items.properties;

export const gatewayPluginList = {
  type: 'array',
  description: 'Plugins to run. If a name repeats, the last enabled entry wins.',
  items: { ...closedObject, properties: { name, enable, config }, required: ['name'] },
} as const;

export const gatewayProxySchema = {
  ...closedObject,
  description: 'Settings for the Gateways and IngressClasses that name this object as their parameters.',
  properties: {
    plugins: {
      type: 'array',
      description: 'Plugins for every HTTP request, as in a global rule.',
      items: {
        ...closedObject,
        properties: { name, enabled: { ...flag, description: 'The plugin runs only if this is true.' }, config },
        required: ['name'],
      },
    },
    pluginMetadata: {
      type: 'object',
      description: 'Metadata by plugin name. It holds for the whole process.',
      additionalProperties: { type: 'object' },
    },
    statusAddress: {
      type: 'array',
      description: 'IP addresses or host names to publish in statuses. They win over publishService.',
      maxItems: 16,
      items: { ...text, maxLength: 253, pattern: '^[0-9A-Za-z.:-]*$' },
    },
    publishService: {
      ...text,
      description: 'The Service whose addresses to publish, as namespace/name, or the name of one in this namespace.',
      pattern: '^(([a-z0-9-]+/)?[a-z0-9-]+)?$',
    },
    provider: { type: 'object', description: 'How a controller reaches APISIX. Portico has no use for it.' },
  },
} as const;

export const pluginConfigSchema = {
  ...closedObject,
  description: 'Plugins for the route rules that name this object in an ExtensionRef filter.',
  properties: { plugins: pluginList },
  required: ['plugins'],
} as const;

export const gatewayReference = {
  ...closedObject,
  description: 'The Gateway on which this consumer can authenticate.',
  properties: {
    name: { ...nonEmpty, description: 'The name of the Gateway.' },
    namespace: { ...text, description: "The namespace of the Gateway. This object's if omitted." },
    kind: { ...text, description: 'Always Gateway.', enum: ['Gateway'] },
    group: { ...text, description: 'Always gateway.networking.k8s.io.', enum: ['gateway.networking.k8s.io'] },
  },
  required: ['name'],
} as const;

const credential = {
  ...closedObject,
  properties: {
    type: {
      ...text,
      description: 'The plugin that checks it.',
      enum: ['key-auth', 'basic-auth', 'jwt-auth', 'hmac-auth'],
    },
    name: { ...text, maxLength: 256, description: "A name that is unique among the consumer's credentials." },
    config: { type: 'object', description: "The plugin's configuration for a consumer." },
    secretRef: {
      ...closedObject,
      description: 'A Secret whose keys are the configuration. It wins over config.',
      properties: {
        name: { ...nonEmpty, description: 'The name of the Secret.' },
        namespace: { ...text, description: "This object's if omitted. Another one needs a ReferenceGrant." },
      },
      required: ['name'],
    },
  },
  required: ['type'],
} as const;

export const gatewayConsumerSchema = {
  ...closedObject,
  description: 'A client of one Gateway. Its username is NAMESPACE_NAME.',
  properties: {
    gatewayRef: gatewayReference,
    credentials: { type: 'array', description: 'Any one of them identifies the consumer.', items: credential },
    plugins: gatewayPluginList,
  },
  required: ['gatewayRef'],
} as const;

export type GatewayProxySpec = Written<typeof gatewayProxySchema>;
export type ConsumerCredential = Written<typeof credential>;
