import {
  type Context,
  compileTemplate,
  definePlugin,
  type Infer,
  parseJson,
  type Reply,
  reply,
  under,
  withBody,
} from '../../sdk/index.ts';
import { checkEdits, compileEdits, editsOf, headerValueSchema } from './header-edits.ts';
import { escapeMarkup, MockData, toXml } from './mock-data.ts';

const schema = {
  type: 'object',
  properties: {
    delay: { description: 'Seconds to wait before answering.', type: 'integer', maximum: 86_400, default: 0 },
    response_status: { description: 'The status.', type: 'integer', minimum: 200, maximum: 999, default: 200 },
    content_type: {
      description:
        '`application/json`, `application/xml`, `text/xml`, `text/plain` or `text/html`, with any parameters.',
      type: 'string',
      default: 'application/json;charset=utf8',
    },
    response_example: {
      description: 'The body, which may hold variables. It wins over `response_schema`.',
      type: 'string',
    },
    response_schema: { description: 'A JSON Schema from which to make up a body for each request.', type: 'object' },
    with_mock_header: { description: 'Mark the reply with `x-mock-by`.', type: 'boolean', default: true },
    response_headers: {
      description: 'Headers to add, whose values may hold variables.',
      type: 'object',
      additionalProperties: headerValueSchema,
    },
  },
  anyOf: [{ required: ['response_example'] }, { required: ['response_schema'] }],
} as const;

type Config = Infer<typeof schema>;

interface BodyMaker {
  readonly needsBody: boolean;
  make(ctx: Context): string;
}

const SYNTAXES = new Map([
  ['application/json', 'json'],
  ['text/plain', 'text'],
  ['application/xml', 'xml'],
  ['text/xml', 'xml'],
  ['text/html', 'html'],
]);
/** The APISIX release that this imitates, since clients look for its name. */
const MOCKED_BY = 'APISIX/3.18.0';

const syntaxOf = (contentType: string): string | undefined =>
  SYNTAXES.get(contentType.split(';', 1)[0]?.trim().toLowerCase() ?? '');
const escapeJson = (value: string): string => JSON.stringify(value).slice(1, -1);

function escapeFor(syntax: string | undefined, example: string): ((value: string) => string) | undefined {
  if (syntax === 'xml' || syntax === 'html') return escapeMarkup;
  // In an example that is JSON as it stands, every variable is inside a string.
  return syntax === 'json' && parseJson(example) !== undefined ? escapeJson : undefined;
}

function bodyMaker({ content_type, response_example, response_schema = {} }: Config): BodyMaker {
  const syntax = syntaxOf(content_type);
  if (response_example !== undefined) {
    const template = compileTemplate(response_example);
    const escapeValue = escapeFor(syntax, response_example);
    return { needsBody: template.needsBody, make: (ctx) => template.render(ctx, escapeValue) };
  }
  if (syntax === 'html') return { needsBody: false, make: () => '' };
  const { needsBody, make } = new MockData(response_schema);
  return { needsBody, make: (ctx) => (syntax === 'xml' ? toXml('data', make(ctx)) : JSON.stringify(make(ctx))) };
}

function after(seconds: number, ctx: Context, answer: Reply): Promise<Reply> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, seconds * 1000, answer);
    ctx.defer(() => clearTimeout(timer));
  });
}

export const mocking = definePlugin({
  name: 'mocking',
  version: 0.1,
  priority: 10900,
  description: 'Mock API: answers with an example or with generated data, and never calls the backend.',
  schema,
  *check({ content_type, response_example, response_schema, response_headers }) {
    const syntax = syntaxOf(content_type);
    if (!syntax) yield { field: 'content_type', cause: `must be one of ${[...SYNTAXES.keys()].join(', ')}` };
    yield* checkEdits(editsOf('add', 'response_headers', response_headers));
    if (response_example !== undefined || !response_schema) return;
    yield* under('response_schema', new MockData(response_schema).problems);
    if (syntax === 'html') {
      yield { severity: 'warning', field: 'response_schema', cause: 'cannot make HTML, so the body is empty' };
    }
  },
  create(config) {
    const { delay, response_status, content_type, with_mock_header } = config;
    const body = bodyMaker(config);
    const additions = editsOf('add', 'response_headers', config.response_headers);
    // A reply has only one type.
    const editor = compileEdits(
      additions.map((edit) => (edit.name.toLowerCase() === 'content-type' ? { ...edit, action: 'set' } : edit)),
    );
    return {
      access: withBody(body.needsBody || editor.needsBody, (ctx) => {
        const { headers } = ctx.response;
        headers.set('Content-Type', content_type);
        if (with_mock_header) headers.set('x-mock-by', MOCKED_BY);
        editor.apply(ctx, headers);
        const answer = reply(response_status, body.make(ctx));
        return delay > 0 ? after(delay, ctx, answer) : answer;
      }),
    };
  },
});
