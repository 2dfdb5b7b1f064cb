import type { Plugin } from '../../sdk/index.ts';
import { aiCache } from './ai-cache/index.ts';
import { aiProxy } from './ai-proxy.ts';
import { aiProxyMulti } from './ai-proxy-multi/index.ts';
import { aiRateLimiting } from './ai-rate-limiting/index.ts';
import { aiRequestRewrite } from './ai-request-rewrite.ts';
import { mcpBridge } from './mcp-bridge/index.ts';
import { aiAliyunContentModeration } from './moderation/ai-aliyun-content-moderation.ts';
import { aiAwsContentModeration } from './moderation/ai-aws-content-moderation.ts';
import { aiLakeraGuard } from './moderation/ai-lakera-guard.ts';
import { aiPromptDecorator } from './prompts/ai-prompt-decorator.ts';
import { aiPromptGuard } from './prompts/ai-prompt-guard.ts';
import { aiPromptTemplate } from './prompts/ai-prompt-template.ts';
import { aiRag } from './prompts/ai-rag.ts';

export const aiPlugins: readonly Plugin[] = [
  aiProxy,
  aiProxyMulti,
  aiRateLimiting,
  aiRequestRewrite,
  aiCache,
  mcpBridge,
  aiAliyunContentModeration,
  aiAwsContentModeration,
  aiLakeraGuard,
  aiPromptDecorator,
  aiPromptGuard,
  aiPromptTemplate,
  aiRag,
];
