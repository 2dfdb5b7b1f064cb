import { definePlugin } from '../../sdk/index.ts';
import { AUTH_SECRETS, providerFields } from './providers/schema.ts';
import { ProxiedInstance } from './proxy/instance.ts';
import { proxyPhases } from './proxy/proxy.ts';
import { checkInstance, proxyFields } from './proxy/schema.ts';

export const aiProxy = definePlugin({
  name: 'ai-proxy',
  version: 0.5,
  priority: 1040,
  description:
    "Proxies requests to an LLM provider such as OpenAI or Anthropic, with the gateway's API key, and counts tokens.",
  schema: { type: 'object', properties: { ...providerFields, ...proxyFields }, required: ['provider', 'auth'] },
  secretFields: AUTH_SECRETS.map((field) => `auth.${field}`),
  addressFields: ['override.endpoint'],
  check: checkInstance,
  create(config, scope) {
    const selection = { instance: new ProxiedInstance(`ai-proxy-${config.provider}`, config, config, scope) };
    return proxyPhases(config, scope, () => selection);
  },
});
