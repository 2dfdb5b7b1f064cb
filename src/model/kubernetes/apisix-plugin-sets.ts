import { closedObject, flag, ingressClassName, pluginList, text } from './common.ts';

export const apisixPluginConfigSchema = {
  ...closedObject,
  description: 'Plugins that routes and Ingresses share by naming this object.',
  properties: { ingressClassName, plugins: pluginList },
  required: ['plugins'],
} as const;

export const apisixGlobalRuleSchema = {
  ...apisixPluginConfigSchema,
  description: 'Plugins that run for every HTTP request, whatever its route or namespace.',
} as const;

export const apisixClusterConfigSchema = {
  ...closedObject,
  description: 'Monitoring for all routes. Only the object named default is used.',
  properties: {
    ingressClassName,
    monitoring: {
      ...closedObject,
      description: 'Plugins to add as a global rule.',
      properties: {
        prometheus: {
          ...closedObject,
          description: 'The prometheus plugin.',
          properties: {
            enable: { ...flag, description: 'Adds the plugin.' },
            prefer_name: { ...flag, description: "Label metrics with a route's name instead of its id." },
          },
        },
        skywalking: {
          ...closedObject,
          description: 'The skywalking plugin, if one is installed.',
          properties: {
            enable: { ...flag, description: 'Adds the plugin.' },
            sampleRatio: { type: 'number', minimum: 0.00001, maximum: 1, description: 'The share of requests traced.' },
          },
        },
      },
    },
    admin: {
      ...closedObject,
      description: "Where APISIX's Admin API is. Portico calls none, and reports this as having no effect.",
      properties: {
        baseURL: { ...text, description: 'Its URL.' },
        adminKey: { ...text, description: 'Its key.' },
        clientTimeout: { ...text, description: 'How long to wait for it.' },
      },
    },
  },
} as const;
