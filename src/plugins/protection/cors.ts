import { definePlugin, type HeaderList, type Infer, RequestState, reply } from '../../sdk/index.ts';
import { anyPattern, checkPatterns, patternSchema } from './patterns.ts';

const origins = { type: 'string', pattern: '^(\\*\\*?|null|\\w+://[^,]+(,\\w+://[^,]+)*)$' } as const;
const list = { type: 'array', items: patternSchema, minItems: 1, uniqueItems: true } as const;

const schema = {
  type: 'object',
  properties: {
    allow_origins: {
      ...origins,
      description: 'Origins that may read replies, separated by commas. `*` is any; `**` echoes the one that asks.',
      default: '*',
    },
    allow_origins_by_regex: { ...list, description: 'Regexes for the allowed origins, in place of `allow_origins`.' },
    allow_origins_by_metadata: { ...list, description: "Names of origin lists in the plugin's metadata to allow." },
    allow_methods: {
      description: 'Methods that a page may use, separated by commas. `**` lists all the standard ones.',
      type: 'string',
      default: '*',
    },
    allow_headers: {
      description: 'Headers that a page may send, separated by commas. `**` echoes those that it asks for.',
      type: 'string',
      default: '*',
    },
    expose_headers: { description: "The reply's headers that a page may read, separated by commas.", type: 'string' },
    max_age: {
      description: 'Seconds for which a browser may keep the answer to a preflight. -1 forbids keeping it.',
      type: 'integer',
      default: 5,
    },
    allow_credential: {
      description: 'Let pages send cookies and other credentials. No other field may then be `*`.',
      type: 'boolean',
      default: false,
    },
    timing_allow_origins: { ...origins, description: 'Origins that may read timings, written like `allow_origins`.' },
    timing_allow_origins_by_regex: {
      ...list,
      description: 'Regexes for the origins that may read timings, in place of `timing_allow_origins`.',
    },
  },
} as const;

const metadataSchema = {
  type: 'object',
  properties: {
    allow_origins: {
      description: 'Lists of origins by name, for `allow_origins_by_metadata`.',
      type: 'object',
      additionalProperties: origins,
    },
  },
} as const;

type Config = Infer<typeof schema>;
type Metadata = Infer<typeof metadataSchema>;
/** The value of `Access-Control-Allow-Origin` for this origin, if it is allowed. */
type Grant = (origin: string | undefined) => string | undefined;

const EVERY_METHOD = 'GET,POST,PUT,DELETE,PATCH,HEAD,OPTIONS,CONNECT,TRACE';
const WILDCARD_FIELDS = [
  'allow_origins',
  'allow_methods',
  'allow_headers',
  'expose_headers',
  'timing_allow_origins',
] as const;
const PREFLIGHT = reply(200);
const NOBODY: Grant = () => undefined;

/** The Origin before later plugins change it. */
const sentOrigins = new RequestState<{ origin: string | undefined }>();

function grantFor(written: string | undefined, patterns?: readonly string[]): Grant {
  if (patterns) {
    const matches = anyPattern(patterns);
    return (origin) => (origin !== undefined && matches(origin) ? origin : undefined);
  }
  if (written === undefined) return NOBODY;
  if (written === '*') return () => '*';
  if (written === '**') return (origin) => origin ?? '*';
  const listed = new Set(written.split(','));
  return (origin) => (origin !== undefined && listed.has(origin) ? origin : undefined);
}

function originGrant(config: Config, metadata: () => Metadata | undefined): Grant {
  const { allow_origins, allow_origins_by_regex: patterns, allow_origins_by_metadata: names } = config;
  if (!names) return grantFor(allow_origins, patterns);
  // Beside named lists, the default of `*` would make them pointless.
  const own = grantFor(allow_origins === '*' ? undefined : allow_origins, patterns);
  let compiledFrom: Metadata | undefined;
  let named: Grant[] = [];
  return (origin) => {
    if (metadata() !== compiledFrom) {
      compiledFrom = metadata();
      const lists = new Map(Object.entries(compiledFrom?.allow_origins ?? {}));
      named = names.map((name) => grantFor(lists.get(name)));
    }
    return origin !== undefined && named.some((grant) => grant(origin) !== undefined) ? origin : own(origin);
  };
}

function setOrDelete(headers: HeaderList, name: string, value: string | undefined): void {
  if (value) headers.set(name, value);
  else headers.delete(name);
}

export const cors = definePlugin({
  name: 'cors',
  version: 0.1,
  priority: 4000,
  description: 'Cross-origin resource sharing (CORS): sets the headers and answers preflight requests.',
  schema,
  metadataSchema,
  check: (config) => [
    ...WILDCARD_FIELDS.filter((field) => config.allow_credential && config[field] === '*').map((field) => ({
      field,
      cause: "must be set to something other than '*' when allow_credential is true",
    })),
    ...checkPatterns('allow_origins_by_regex', config.allow_origins_by_regex),
    ...checkPatterns('timing_allow_origins_by_regex', config.timing_allow_origins_by_regex),
  ],
  create(config, scope) {
    const { allow_headers, expose_headers } = config;
    const grant = originGrant(config, scope.metadata);
    const grantTiming = grantFor(config.timing_allow_origins, config.timing_allow_origins_by_regex);
    const methods = config.allow_methods === '**' ? EVERY_METHOD : config.allow_methods;
    const varies = config.allow_origins !== '*' || config.allow_origins_by_regex || config.allow_origins_by_metadata;
    return {
      rewrite(ctx) {
        sentOrigins.set(ctx, { origin: ctx.request.headers.get('origin') });
        return ctx.request.method === 'OPTIONS' ? PREFLIGHT : undefined;
      },
      header_filter(ctx) {
        const { headers } = ctx.response;
        const sent = sentOrigins.get(ctx);
        const origin = sent ? sent.origin : ctx.request.headers.get('origin');
        if (varies) headers.append('Vary', 'Origin');
        const timing = grantTiming(origin);
        if (timing !== undefined) headers.set('Timing-Allow-Origin', timing);
        const allowed = grant(origin);
        if (allowed === undefined) return;
        const allowedHeaders =
          allow_headers === '**' ? ctx.request.headers.get('access-control-request-headers') : allow_headers;
        headers.set('Access-Control-Allow-Origin', allowed);
        setOrDelete(headers, 'Access-Control-Allow-Methods', methods);
        setOrDelete(headers, 'Access-Control-Allow-Headers', allowedHeaders);
        headers.set('Access-Control-Max-Age', config.max_age);
        if (expose_headers) headers.set('Access-Control-Expose-Headers', expose_headers);
        if (config.allow_credential) headers.set('Access-Control-Allow-Credentials', 'true');
      },
    };
  },
});
