// The client's request, parsed once for all the plugins that read or change it.
import { type Context, isObject, parseJson, type Reply, RequestState, reply } from '../../sdk/index.ts';
import { writeJson } from './json.ts';
import { detectProtocol, protocolAt } from './protocols/index.ts';
import { type Body, errorReply, type Protocol } from './protocols/protocol.ts';

export const bodySizeField = {
  description: 'The longest request body in bytes, up to 64 MiB. A longer one gets 413.',
  type: 'integer',
  minimum: 1,
  default: 67108864,
} as const;

export interface Prompt {
  readonly body: Body;
  /** Absent for an empty object. */
  readonly protocol: Protocol | undefined;
}

export interface BadPrompt {
  readonly status: number;
  readonly cause: string;
}

const parsed = new RequestState<{ bytes: Buffer; prompt: Prompt }>();

function remember(ctx: Context, bytes: Buffer, body: Body): Prompt {
  const prompt = { body, protocol: detectProtocol(ctx.request.path, body) };
  parsed.set(ctx, { bytes, prompt });
  return prompt;
}

/** The body as it stands now, if it has been read. It does not look at the content type. */
export function promptOf(ctx: Context): Prompt | BadPrompt {
  const bytes = ctx.request.body;
  const known = parsed.get(ctx);
  if (known !== undefined && known.bytes === bytes) return known.prompt;
  if (!bytes?.length) return { status: 400, cause: 'failed to get request body: request body is empty' };
  const body = parseJson(bytes.toString());
  if (isObject(body)) return remember(ctx, bytes, body);
  const fault = body === undefined ? 'it is malformed' : 'it is not an object';
  return { status: 400, cause: `could not parse JSON request body: ${fault}` };
}

export async function readPrompt(ctx: Context, limit: number): Promise<Prompt | BadPrompt> {
  if (await ctx.request.tryReadBody(limit)) return promptOf(ctx);
  return { status: 413, cause: `the request body is greater than the maximum size of ${limit} bytes` };
}

/** Replaces the request's body. */
export function writePrompt(ctx: Context, body: Body): void {
  const bytes = Buffer.from(writeJson(body));
  ctx.request.setBody(bytes);
  remember(ctx, bytes, body);
}

/** In the protocol that the path tells, or else as text. */
export function refusePrompt({ request }: Context, { status, cause }: BadPrompt): Reply {
  const protocol = protocolAt(request.path);
  return protocol ? errorReply(protocol, status, cause) : reply(status, cause);
}

/** A request with no content type is taken for JSON. */
export function checkContentType({ request }: Context): BadPrompt | undefined {
  const type = request.headers.get('content-type');
  if (type === undefined || /^application\/json/i.test(type)) return undefined;
  return { status: 400, cause: `unsupported content-type: ${type}, only application/json is supported` };
}
