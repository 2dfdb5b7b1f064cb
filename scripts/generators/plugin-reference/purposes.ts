// How the index groups plugins: by what people look for, which is not always the folder of the code.

export interface Purpose {
  title: string;
  /** Every plugin of these folders of `src/plugins`, unless another purpose names it. */
  folders?: readonly string[];
  names?: readonly string[];
}

const OTHER: Purpose = { title: 'Operations and others' };

export const PURPOSES: readonly Purpose[] = [
  { title: 'Authentication and single sign-on', folders: ['identity'], names: ['digest-auth', 'htpasswd-auth'] },
  { title: 'Authorization and external auth', folders: ['authorisation'], names: ['wolf-rbac'] },
  { title: 'Security: IP allow lists, CORS, CSRF, WAF and validation', folders: ['protection'] },
  {
    title: 'Rate limiting and size limits',
    names: [
      'client-control',
      'client-limits',
      'graphql-limit-count',
      'limit-conn',
      'limit-count',
      'limit-rate',
      'limit-req',
      'workflow',
    ],
  },
  { title: 'Traffic: canary releases, mirroring, sticky sessions and circuit breaking', folders: ['traffic'] },
  { title: 'Caching and compression', names: ['brotli', 'graphql-proxy-cache', 'gzip', 'proxy-cache'] },
  {
    title: 'Rewrites, redirects, headers and error pages',
    folders: ['transformation', 'nginx'],
    names: ['attach-consumer-label', 'body-transformer', 'exit-transformer', 'forwarded-headers', 'real-ip'],
  },
  { title: 'AI gateway and LLMs', folders: ['ai'] },
  { title: 'gRPC, GraphQL and other protocols', folders: ['grpc', 'protocols'], names: ['degraphql'] },
  { title: 'Serverless and custom code', folders: ['functions', 'runners', 'lua'] },
  { title: 'Metrics and tracing', folders: ['telemetry'], names: ['request-id'] },
  { title: 'Logging', folders: ['logging'], names: ['data-mask'] },
  OTHER,
];

export function purposeOf(name: string, folder: string): Purpose {
  return (
    PURPOSES.find(({ names }) => names?.includes(name)) ??
    PURPOSES.find(({ folders }) => folders?.includes(folder)) ??
    OTHER
  );
}
