// The providers. To add one that speaks a known protocol, add its row.

/** What a host or a path may depend on. */
export interface Place {
  readonly region?: string | undefined;
  readonly project_id?: string | undefined;
  readonly model?: string | undefined;
  readonly isStream?: boolean;
}

export interface Api {
  /** It gives nothing if it lacks what it needs. */
  readonly path: string | ((place: Place) => string | undefined);
  /** The dotted field that limits the length of a reply. */
  readonly maxTokens?: string;
}

export interface Provider {
  /** Without one, the user gives an endpoint. */
  readonly host?: string | ((place: Place) => string | undefined);
  /** By the name of the protocol. */
  readonly apis: Readonly<Record<string, Api>>;
  /** The model is in the path, and not in the body. */
  readonly omitsModel?: boolean;
}

const chat = (path: Api['path'], maxTokens = 'max_tokens'): Provider['apis'] => ({
  'openai-chat': { path, maxTokens },
});

const OPENAI_OTHERS = {
  'openai-responses': { path: '/v1/responses', maxTokens: 'max_output_tokens' },
  'openai-embeddings': { path: '/v1/embeddings' },
};

const onVertex = (version: string, { project_id, region }: Place, rest: string | undefined): string | undefined =>
  project_id && region && rest && `/${version}/projects/${encodeURIComponent(project_id)}/locations/${region}/${rest}`;

export const PROVIDERS = {
  openai: {
    host: 'api.openai.com',
    apis: { ...chat('/v1/chat/completions', 'max_completion_tokens'), ...OPENAI_OTHERS },
  },
  'openai-compatible': { apis: { ...chat('/v1/chat/completions'), ...OPENAI_OTHERS } },
  'azure-openai': { apis: chat('/completions'), omitsModel: true },
  deepseek: { host: 'api.deepseek.com', apis: chat('/chat/completions') },
  aimlapi: { host: 'api.aimlapi.com', apis: chat('/chat/completions') },
  openrouter: { host: 'openrouter.ai', apis: chat('/api/v1/chat/completions') },
  gemini: {
    host: 'generativelanguage.googleapis.com',
    apis: chat('/v1beta/openai/chat/completions', 'max_completion_tokens'),
  },
  anthropic: {
    host: 'api.anthropic.com',
    apis: { ...chat('/v1/chat/completions'), 'anthropic-messages': { path: '/v1/messages', maxTokens: 'max_tokens' } },
  },
  'vertex-ai': {
    host: ({ region }) => region && `${region === 'global' ? '' : `${region}-`}aiplatform.googleapis.com`,
    apis: {
      ...chat((place) => onVertex('v1beta1', place, 'endpoints/openapi/chat/completions'), 'max_completion_tokens'),
      'vertex-predict': {
        path: ({ model, ...place }) =>
          onVertex('v1', place, model && `publishers/google/models/${encodeURIComponent(model)}:predict`),
      },
    },
  },
  bedrock: {
    host: ({ region }) => region && `bedrock-runtime.${region}.amazonaws.com`,
    apis: {
      'bedrock-converse': {
        path: ({ model, isStream }) =>
          model && `/model/${encodeURIComponent(model)}/converse${isStream ? '-stream' : ''}`,
        maxTokens: 'inferenceConfig.maxTokens',
      },
    },
    omitsModel: true,
  },
} as const satisfies Record<string, Provider>;

export const providerNamed = (name: string): Provider | undefined =>
  Object.entries(PROVIDERS).find(([key]) => key === name)?.[1];
