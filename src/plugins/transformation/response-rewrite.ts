import {
  type Context,
  checkCondition,
  compileCondition,
  definePlugin,
  type Infer,
  type Logger,
  under,
  withBody,
} from '../../sdk/index.ts';
import { UNDECLARED_LENGTH } from '../../sdk/internal.ts';
import {
  type BodyEdit,
  BodyEdits,
  canDecode,
  editWhole,
  encodingOf,
  forgetBody,
  LONGEST_HELD_BODY,
  replaceWith,
} from './body-edits.ts';
import { checkEdits, compileEdits, editsOf, type HeaderEdit, headerValueSchema, removalsOf } from './header-edits.ts';
import { checkFilter, compileFilters } from './text-filters.ts';

const schema = {
  type: 'object',
  properties: {
    status_code: { description: 'The new status.', type: 'integer', minimum: 200, maximum: 598 },
    body: { description: 'The new body.', type: 'string' },
    body_base64: { description: '`body` is written in Base64.', type: 'boolean', default: false },
    headers: {
      description: 'Edits to the headers, in the order `add`, `set`, `remove`. Any other member is a header to set.',
      type: 'object',
      properties: {
        add: {
          description: 'Lines of the form `Name: value` to send beside any others of that name.',
          type: 'array',
          items: { type: 'string', pattern: '^[^:]+:.' },
        },
        set: {
          description: 'Values, by name, to send in place of any others.',
          type: 'object',
          additionalProperties: headerValueSchema,
        },
        remove: { description: 'Names of headers to drop.', type: 'array', items: { type: 'string' } },
      },
      additionalProperties: headerValueSchema,
    },
    vars: { description: 'Conditions for any change to be made, tested when the reply begins.', type: 'array' },
    filters: {
      description: 'Replacements to make in the body, in order.',
      type: 'array',
      minItems: 1,
      items: {
        type: 'object',
        properties: {
          regex: { description: 'What to look for.', type: 'string', minLength: 1 },
          replace: { description: 'What to put in its place. `$1` is the first capture.', type: 'string' },
          scope: { description: 'Replace the first match, or all.', enum: ['once', 'global'], default: 'once' },
          options: {
            description:
              'Regex flags: `i`, `m`, `s`, `x`, and `a` to anchor. `jouUJD` are accepted and change nothing.',
            type: 'string',
            default: 'jo',
          },
        },
        required: ['regex', 'replace'],
      },
    },
    max_resp_body_size: {
      description: 'How many bytes of a body `filters` hold. The rest is cut off.',
      type: 'integer',
      minimum: 1,
      default: LONGEST_HELD_BODY,
    },
  },
  not: { required: ['body', 'filters'], description: 'takes body or filters, not both' },
} as const;

type Config = Infer<typeof schema>;

const BASE64 = /^[A-Za-z0-9+/]+={0,2}$/;

function headerEdits({ headers = {} }: Config): HeaderEdit[] {
  const { add = [], set, remove, ...plain } = headers;
  const additions = add.map((line, index): HeaderEdit => {
    const colon = line.indexOf(':');
    const [name, value] = [line.slice(0, colon).trim(), line.slice(colon + 1).trim()];
    return { action: 'add', name, value, field: `headers.add[${index}]` };
  });
  return [
    ...additions,
    ...editsOf('set', 'headers', plain),
    ...editsOf('set', 'headers.set', set),
    ...removalsOf('headers.remove', remove),
  ];
}

function bodyEditor(config: Config, log: Logger): ((ctx: Context) => BodyEdit | undefined) | undefined {
  if (config.body !== undefined) {
    const body = Buffer.from(config.body, config.body_base64 ? 'base64' : 'utf8');
    return () => replaceWith(body);
  }
  if (!config.filters) return undefined;
  const applyFilters = compileFilters(config.filters);
  const limit = Math.min(config.max_resp_body_size, LONGEST_HELD_BODY);
  return (ctx) => {
    const encoding = encodingOf(ctx);
    if (canDecode(encoding)) return editWhole(ctx, encoding, limit, applyFilters);
    log.warn({ route: ctx.route?.id, encoding }, 'filters cannot read a reply in this encoding');
    return undefined;
  };
}

export const responseRewrite = definePlugin({
  name: 'response-rewrite',
  version: 0.1,
  priority: 899,
  description: 'Rewrites the response status, headers and body.',
  schema,
  *check(config) {
    const { body = '', body_base64, vars, filters = [], max_resp_body_size } = config;
    if (body_base64 && (!BASE64.test(body) || body.replace(/=+$/, '').length % 4 === 1)) {
      yield { field: 'body', cause: 'must be Base64 when body_base64 is true' };
    }
    if (vars) yield* under('vars', checkCondition(vars));
    for (const [index, filter] of filters.entries()) yield* under(`filters[${index}]`, checkFilter(filter));
    if (max_resp_body_size > LONGEST_HELD_BODY) {
      yield { severity: 'warning', field: 'max_resp_body_size', cause: 'a body is cut off at 64 MiB all the same' };
    }
    yield* checkEdits(headerEdits(config));
  },
  create(config, scope) {
    const { status_code } = config;
    const condition = compileCondition(config.vars ?? []);
    const headerEditor = compileEdits(headerEdits(config));
    const editFor = bodyEditor(config, scope.log);
    const edits = new BodyEdits();
    return {
      // By the time of the reply, the request's body has gone.
      access: condition.needsBody || headerEditor.needsBody ? withBody(true, () => {}) : undefined,
      header_filter(ctx) {
        if (!condition.test(ctx)) return;
        const { response } = ctx;
        // After 101 comes another protocol, in which a status and a body have no place.
        if (response.status !== 101) {
          // The length in a 304 is that of a body which does not follow.
          if (status_code !== undefined && response.status === 304) response.headers.delete('content-length');
          response.status = status_code ?? response.status;
          const edit = editFor?.(ctx);
          if (edit) {
            edits.set(ctx, edit);
            forgetBody(ctx);
            ctx.setVar(UNDECLARED_LENGTH, true);
          }
        }
        headerEditor.apply(ctx, response.headers);
      },
      body_filter: editFor && edits.filter,
    };
  },
});
