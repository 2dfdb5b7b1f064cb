import { definePlugin } from '../../../sdk/index.ts';
import { AUTH_SECRETS } from '../providers/schema.ts';
import { proxyPhases } from '../proxy/proxy.ts';
import { balancedSelector } from './balanced.ts';
import { check, schema } from './schema.ts';
import { semanticSelector } from './semantic.ts';

export const aiProxyMulti = definePlugin({
  name: 'ai-proxy-multi',
  version: 0.5,
  priority: 1041,
  description: 'Load balancing and fallback across LLM providers and models.',
  schema,
  secretFields: [
    ...AUTH_SECRETS.map((field) => `instances.*.auth.${field}`),
    'semantic_opts.embeddings.auth.header',
    'semantic_opts.embeddings.auth.query',
  ],
  addressFields: ['instances.*.override.endpoint', 'semantic_opts.embeddings.endpoint'],
  check,
  create(config, scope) {
    const semantic = config.balancer.algorithm === 'semantic' ? config.semantic_opts : undefined;
    const select = semantic ? semanticSelector(config, semantic, scope) : balancedSelector(config, scope);
    return proxyPhases(config, scope, select);
  },
});
