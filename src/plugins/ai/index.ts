import type { Plugin } from '../../sdk/index.ts';
import { aiProxy } from './ai-proxy.ts';
import { aiProxyMulti } from './ai-proxy-multi/index.ts';
import { aiRateLimiting } from './ai-rate-limiting/index.ts';
import { aiRequestRewrite } from './ai-request-rewrite.ts';

export const aiPlugins: readonly Plugin[] = [aiProxy, aiProxyMulti, aiRateLimiting, aiRequestRewrite];
