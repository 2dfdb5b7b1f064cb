import {
  type Awaitable,
  type Context,
  definePlugin,
  type Infer,
  messageOf,
  type Phases,
  type PluginScope,
  type Reply,
  RequestState,
  reply,
  textToBytes,
} from '../../../sdk/index.ts';
import { andThen, HeldBody } from '../../../sdk/internal.ts';
import { FaultBudget } from '../../budget/fault-budget.ts';
import { LuaCall } from '../call.ts';
import { checkBytes } from '../check.ts';
import { decodeBase64 } from '../host/encodings.ts';
import { Program } from '../program.ts';
import { translateTemplate } from '../template.ts';
import { asBuffer, asText } from '../vm/values.ts';

const transformSchema = {
  type: 'object',
  properties: {
    input_format: {
      description: 'How the body is read. By default, its `Content-Type` decides.',
      type: 'string',
      enum: ['xml', 'json', 'encoded', 'args', 'plain', 'multipart'],
    },
    template: { description: 'The new body, in the syntax of lua-resty-template.', type: 'string' },
    template_is_base64: { description: 'The template is written in base64.', type: 'boolean' },
  },
  required: ['template'],
} as const;

const sizeSchema = { type: 'integer', minimum: 1, default: 67_108_864 } as const;

const schema = {
  type: 'object',
  properties: {
    request: { ...transformSchema, description: 'How to rebuild the body of the request.' },
    response: { ...transformSchema, description: 'How to rebuild the body of the reply.' },
    max_req_body_size: { ...sizeSchema, description: 'A request with a longer body gets 413.' },
    max_resp_body_size: { ...sizeSchema, description: 'A longer reply is cut to this many bytes before it is read.' },
  },
  anyOf: [{ required: ['request'] }, { required: ['response'] }],
} as const;

type Transform = Infer<typeof transformSchema>;
type Format = Transform['input_format'];
type Side = 'request' | 'response';

const NOTHING = Buffer.alloc(0);
/** No VM could hold more. */
const MOST_BODY_BYTES = 64 * 1024 * 1024;
const STALE_HEADERS = ['content-length', 'content-encoding', 'last-modified', 'etag'];
const FORMATS: [string, Format][] = [
  ['text/xml', 'xml'],
  ['application/json', 'json'],
  ['application/x-www-form-urlencoded', 'encoded'],
  ['multipart/', 'multipart'],
];

const formatOf = (type = ''): Format => FORMATS.find(([mark]) => type.toLowerCase().includes(mark))?.[1];

/** As in APISIX, most formats take a template that is valid base64 as such, even with no flag. */
function sourceOf({ template, template_is_base64 }: Transform, format: Format): string {
  const bytes = textToBytes(template);
  const mayBeBase64 = template_is_base64 || (format !== undefined && format !== 'encoded' && format !== 'args');
  return (mayBeBase64 ? decodeBase64(bytes) : undefined) ?? bytes;
}

function faultOf(source: string): string | undefined {
  try {
    return checkBytes(translateTemplate(source), 'template');
  } catch (error) {
    return messageOf(error);
  }
}

class Renderer {
  readonly #side: Side;
  readonly #transform: Transform;
  readonly #scope: PluginScope;
  readonly #budget: FaultBudget;
  /** By format. A string is the reason why the template does not compile. */
  readonly #programs = new Map<Format, Program | string>();

  constructor(side: Side, transform: Transform, scope: PluginScope) {
    this.#side = side;
    this.#transform = transform;
    this.#scope = scope;
    const { owner, key, log, metrics } = scope;
    this.#budget = new FaultBudget({ namespace: owner.origin.namespace, script: key, log, metrics });
  }

  /** The new body, or the reply that says why there is none. */
  render(ctx: Context, body: Buffer, type: string | undefined): Awaitable<Buffer | Reply> {
    const isRequest = this.#side === 'request';
    const isGet = isRequest && ctx.request.method === 'GET';
    const format = isGet ? 'args' : (this.#transform.input_format ?? formatOf(type));
    const program = this.#programFor(format);
    if (typeof program === 'string') return this.#failure(503, `template compile: ${program}`);
    const call = new LuaCall(program, isRequest ? 'access' : 'body_filter', ctx);
    // Lua fetches it, since an argument that did not fit in memory would end the VM.
    call.chunk = body;
    const readAs = body.length > 0 || format === 'args' ? format : undefined;
    return andThen(
      program.run(call, 'render', readAs, body.length > 0 || !isRequest, type && textToBytes(type)),
      ([text, status]) => {
        if (typeof status === 'number') return this.#failure(status, asText(text));
        return call.reply ?? asBuffer(text);
      },
    );
  }

  dispose(): void {
    for (const program of this.#programs.values()) if (typeof program !== 'string') program.dispose();
  }

  #programFor(format: Format): Program | string {
    let program = this.#programs.get(format);
    if (program === undefined) {
      const { owner, log, shared } = this.#scope;
      const source = sourceOf(this.#transform, format);
      program =
        faultOf(source) ??
        new Program({
          owner: { name: owner.origin.namespace, isOperator: false },
          services: { log, shared },
          budget: this.#budget,
          loader: ['template', translateTemplate(source)],
        });
      this.#programs.set(format, program);
    }
    return program;
  }

  #failure(status: number, cause: string): Reply {
    const message = `${this.#side} ${cause.slice(0, 1024)}`;
    this.#scope.log.error({ owner: this.#scope.owner.id }, message);
    return reply(status, { message });
  }
}

function requestPhases(renderer: Renderer, limit: number): Phases {
  const rebuild = (ctx: Context, body: Buffer): Awaitable<Reply | undefined> =>
    andThen(renderer.render(ctx, body, ctx.request.headers.get('content-type')), (result) =>
      Buffer.isBuffer(result) ? void ctx.request.setBody(result) : result,
    );
  return {
    rewrite: (ctx) =>
      ctx.request.hasBody ? ctx.request.readBody(limit).then((body) => rebuild(ctx, body)) : rebuild(ctx, NOTHING),
  };
}

function responsePhases(renderer: Renderer, limit: number): Phases {
  const held = new RequestState<{ pieces: HeldBody; type: string | undefined }>();
  return {
    header_filter(ctx): void {
      const { headers } = ctx.response;
      held.set(ctx, { pieces: new HeldBody(ctx.chargeBody()), type: headers.get('content-type') });
      for (const name of STALE_HEADERS) headers.delete(name);
    },
    body_filter(ctx, chunk, last): Awaitable<Buffer | undefined> {
      const body = held.get(ctx);
      if (body === undefined) return undefined;
      const { pieces } = body;
      pieces.add(Buffer.from(chunk.subarray(0, limit - pieces.length)));
      if (!last) return NOTHING;
      // The template may be there to hide something, so a failure never lets the original through.
      const rendered = renderer.render(ctx, pieces.bytes(), body.type);
      return andThen(rendered, (result) => {
        pieces.release();
        return Buffer.isBuffer(result) ? result : NOTHING;
      });
    },
  };
}

export const bodyTransformer = definePlugin({
  name: 'body-transformer',
  version: 0.1,
  priority: 1080,
  description: 'Transforms a request or response body with a template, such as from JSON to XML.',
  schema,
  *check(config) {
    for (const side of ['request', 'response'] as const) {
      const transform = config[side];
      const cause = transform && faultOf(sourceOf(transform, transform.input_format ?? 'json'));
      // APISIX accepts such a template, and fails each request that it is used for.
      if (cause !== undefined) yield { severity: 'warning', field: `${side}.template`, cause };
    }
  },
  create(config, scope) {
    const request = config.request && new Renderer('request', config.request, scope);
    const response = config.response && new Renderer('response', config.response, scope);
    return {
      ...(request && requestPhases(request, Math.min(config.max_req_body_size, MOST_BODY_BYTES))),
      ...(response && responsePhases(response, Math.min(config.max_resp_body_size, MOST_BODY_BYTES))),
      dispose() {
        request?.dispose();
        response?.dispose();
      },
    };
  },
});
