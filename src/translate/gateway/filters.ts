// From the filters of a rule or backendRef to those of the model.
import type { Filter } from '../../model/filters.ts';
import { type FilterSpec, filterSchema, type PathModifier } from '../../model/kubernetes/gateway/filters.ts';
import type { Target } from '../../model/route.ts';
import type { Translation } from '../core/translation.ts';
import { compact, member } from '../core/values.ts';
import type { Binding } from './attachment.ts';
import { useBackend } from './backends.ts';
import { extensionPlugins } from './extensions.ts';

export interface RuleContext {
  job: Translation;
  binding: Binding;
  isGrpc: boolean;
  /** Every match of the rule is a PathPrefix. */
  matchesPrefix: boolean;
  /** How many routes the rule becomes. */
  routes: number;
}

export interface TranslatedFilters extends Pick<Target, 'plugins' | 'closed'> {
  filters?: Filter[];
}

/** The member that holds the settings of each type. */
const TYPES = new Map<string, { holder: keyof FilterSpec; inGrpc?: boolean; repeats?: boolean }>([
  ['RequestHeaderModifier', { holder: 'requestHeaderModifier', inGrpc: true }],
  ['ResponseHeaderModifier', { holder: 'responseHeaderModifier', inGrpc: true }],
  ['RequestMirror', { holder: 'requestMirror', inGrpc: true, repeats: true }],
  ['ExtensionRef', { holder: 'extensionRef', inGrpc: true, repeats: true }],
  ['RequestRedirect', { holder: 'requestRedirect' }],
  ['URLRewrite', { holder: 'urlRewrite' }],
  ['CORS', { holder: 'cors' }],
  ['ExternalAuth', { holder: 'externalAuth', repeats: true }],
]);

/** The rules that the CRDs have in CEL. */
function checkShape({ job }: RuleContext, filter: FilterSpec, earlier: readonly FilterSpec[], field: string): void {
  const { type } = filter;
  const { holder = 'type', repeats } = TYPES.get(type) ?? {};
  if (filter[holder] === undefined) job.error(`${field}.${holder}`, `is required with type ${type}`);
  for (const other of Object.keys(filter)) {
    if (other !== 'type' && other !== holder) job.error(`${field}.${other}`, `is not allowed with type ${type}`);
  }
  if (!repeats && earlier.some((one) => one.type === type)) job.error(`${field}.type`, `${type} must not be repeated`);
  if (earlier.some((one) => (one.urlRewrite && filter.requestRedirect) || (one.requestRedirect && filter.urlRewrite)))
    job.error(`${field}.type`, 'RequestRedirect and URLRewrite must not be used together');
}

function pathOf(
  { job, matchesPrefix }: RuleContext,
  path: PathModifier | undefined,
  parent: string,
): { replace: 'full' | 'prefix'; value: string } | undefined {
  if (!path) return undefined;
  const isFull = path.type === 'ReplaceFullPath';
  const [holder, other] = isFull
    ? ['replaceFullPath', 'replacePrefixMatch']
    : ['replacePrefixMatch', 'replaceFullPath'];
  const value = isFull ? path.replaceFullPath : path.replacePrefixMatch;
  if (value === undefined) job.error(`${parent}.path.${holder}`, `is required with type ${path.type}`);
  if (member(path, other) !== undefined) job.error(`${parent}.path.${other}`, `is not allowed with type ${path.type}`);
  if (!isFull && !matchesPrefix) job.error(`${parent}.path.${holder}`, "needs the rule's match to be a PathPrefix");
  return { replace: isFull ? 'full' : 'prefix', value: value ?? '' };
}

/** A mirror whose backend is unusable is left out: it guards nothing. */
function mirrorOf(context: RuleContext, mirror: NonNullable<FilterSpec['requestMirror']>, field: string): Filter[] {
  const { job, binding, isGrpc } = context;
  const { numerator = mirror.percent ?? 100, denominator = 100 } = mirror.fraction ?? {};
  if (numerator > denominator) job.error(`${field}.fraction.numerator`, 'must not be above the denominator');
  const backend = useBackend(job, binding, mirror.backendRef, isGrpc ? 'grpc' : 'http', `${field}.backendRef`);
  return 'closed' in backend ? [] : [{ type: 'mirror', ...backend, fraction: numerator / denominator }];
}

function authOf(
  { job, binding }: RuleContext,
  auth: NonNullable<FilterSpec['externalAuth']>,
  field: string,
): Filter | { closed: string } {
  const [protocol, other] = auth.protocol === 'GRPC' ? (['grpc', 'http'] as const) : (['http', 'grpc'] as const);
  if (auth[other]) job.error(`${field}.${other}`, `is not allowed with protocol ${auth.protocol}`);
  const backend = useBackend(job, binding, auth.backendRef, protocol, `${field}.backendRef`);
  if ('closed' in backend) return backend;
  return {
    type: 'external_auth',
    protocol,
    ...backend,
    path: auth.http?.path,
    allowed_headers: auth[protocol]?.allowedHeaders,
    allowed_response_headers: auth.http?.allowedResponseHeaders,
    max_body: auth.forwardBody?.maxSize,
  };
}

function translateFilter(context: RuleContext, filter: FilterSpec, field: string): (Filter | { closed: string })[] {
  const { requestHeaderModifier, responseHeaderModifier, requestRedirect, urlRewrite, cors } = filter;
  if (requestHeaderModifier) return [{ type: 'request_headers', ...requestHeaderModifier }];
  if (responseHeaderModifier) return [{ type: 'response_headers', ...responseHeaderModifier }];
  if (filter.requestMirror) return mirrorOf(context, filter.requestMirror, `${field}.requestMirror`);
  if (filter.externalAuth) return [authOf(context, filter.externalAuth, `${field}.externalAuth`)];
  if (requestRedirect) {
    const { statusCode: status = 302, path, ...place } = requestRedirect;
    return [{ type: 'redirect', ...place, status, path: pathOf(context, path, `${field}.requestRedirect`) }];
  }
  if (urlRewrite)
    return [{ type: 'url_rewrite', ...urlRewrite, path: pathOf(context, urlRewrite.path, `${field}.urlRewrite`) }];
  if (!cors) return [];
  return [
    {
      type: 'cors',
      allow_origins: cors.allowOrigins,
      allow_methods: cors.allowMethods,
      allow_headers: cors.allowHeaders,
      expose_headers: cors.exposeHeaders,
      allow_credentials: cors.allowCredentials,
      max_age: cors.maxAge,
    },
  ];
}

export function translateFilters(
  context: RuleContext,
  unchecked: unknown[] | undefined,
  parent: string,
): TranslatedFilters {
  if (!unchecked?.length) return {};
  const { job, isGrpc } = context;
  const fieldOf = (index: number): string => `${parent}.filters[${index}]`;
  const written = unchecked.flatMap((filter, index) => job.part(filterSchema, filter, fieldOf(index)) ?? []);
  if (written.length < unchecked.length) return { closed: `${parent}.filters: is not valid` };
  const results = written.flatMap((filter, index) => {
    const known = TYPES.get(filter.type);
    if (!known || (isGrpc && !known.inGrpc)) {
      const cause = `${filter.type} is not a filter that Portico has for ${job.origin.kind}s`;
      return { closed: job.closeAsUnsupported(`${fieldOf(index)}.type`, cause) };
    }
    checkShape(context, filter, written.slice(0, index), fieldOf(index));
    return translateFilter(context, filter, fieldOf(index));
  });
  const references = written.flatMap(({ extensionRef: reference }, index) =>
    reference ? { reference, field: `${fieldOf(index)}.extensionRef` } : [],
  );
  const extensions = references.length > 0 ? extensionPlugins(job, references, context.routes) : {};
  const closed = results.find((one) => 'closed' in one)?.closed ?? extensions.closed;
  if (closed !== undefined) return { closed };
  const filters = results.filter((one) => 'type' in one).map(compact);
  return filters.length > 0 ? { ...extensions, filters } : extensions;
}
