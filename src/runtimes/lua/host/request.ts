// The request, its variables, and requests made on its behalf.
import {
  type Context,
  encodeUnsafe,
  HTTP_METHODS,
  needsBody,
  percentDecode,
  ReplyError,
  RequestState,
  reply,
  type StreamContext,
  type SubrequestReply,
} from '../../../sdk/index.ts';
import { REWRITTEN_PATH, streamControls } from '../../../sdk/internal.ts';
import type { AsyncHostFunction, HostFunction, LuaCall } from '../call.ts';
import { asBuffer, asBytes, asNumber, asText, fromLua, type LuaValue, toLua } from '../vm/values.ts';
import { headerTable, headerValue, writeHeader } from './headers.ts';

const MOST_BODY_BYTES = 16 * 1024 * 1024;
const MOST_SUBREQUESTS = 50;
const MOST_VARIABLES = 256;
const LONGEST_VALUE = 65_536;
const SCHEMES = ['http', 'https', 'grpc', 'grpcs'] as const;

const subrequests = new RequestState<number>();

function short(value: LuaValue): string {
  const text = asText(value);
  if (text.length > LONGEST_VALUE) throw new Error(`a value may have ${LONGEST_VALUE} bytes`);
  return text;
}

function methodOf(value: LuaValue): string {
  const method = HTTP_METHODS.find((known) => known === value);
  if (method === undefined) throw new Error('unsupported HTTP method');
  return method;
}

function pathOf(value: LuaValue): string {
  const path = short(value);
  if (!path.startsWith('/')) throw new Error('a URI must start with /');
  return path;
}

/** False if the variable is built in and cannot change. */
function setVariable(ctx: Context, name: string, value: LuaValue): boolean {
  const { request, proxy } = ctx;
  if (name === 'args') {
    request.query = encodeUnsafe(short(value ?? ''));
  } else if (name === 'upstream_uri') {
    const [path = '', ...query] = encodeUnsafe(pathOf(value)).split('?');
    request.rawPath = path;
    request.query = query.join('?');
  } else if (name === 'upstream_host') {
    proxy.host = encodeUnsafe(short(value));
  } else if (name === 'upstream_scheme') {
    proxy.scheme = SCHEMES.find((scheme) => scheme === value);
    return proxy.scheme !== undefined;
  } else {
    const { assignedVars } = ctx;
    const isFull = assignedVars && assignedVars.size >= MOST_VARIABLES && !assignedVars.has(name);
    if (isFull) throw new Error(`a request may have ${MOST_VARIABLES} variables`);
    const assigned = fromLua(value) ?? undefined;
    short(JSON.stringify(assigned ?? ''));
    ctx.setVar(name, assigned);
    return assigned === undefined || ctx.var(name) === assigned;
  }
  return true;
}

function setSessionVariable(session: StreamContext, name: string, value: LuaValue): boolean {
  const assigned = value === undefined ? undefined : short(value);
  streamControls(session).setVar(name, assigned);
  return session.var(name) === assigned;
}

function changing(change: HostFunction): HostFunction {
  return (call, ...args) => {
    call.assertMayChange();
    return change(call, ...args);
  };
}

export const REQUEST_FUNCTIONS: Record<string, HostFunction> = {
  variable: (call, name) => toLua((call.session ?? call.ctx).var(short(name))),
  set_variable: changing((call, name, value) =>
    call.session ? setSessionVariable(call.session, short(name), value) : setVariable(call.ctx, short(name), value),
  ),
  /** nginx's `$uri`, which follows proxy-rewrite. APISIX's `ctx.var.uri` does not. */
  current_path({ ctx }): LuaValue {
    const rewritten = ctx.assignedVars?.get(REWRITTEN_PATH);
    return toLua(typeof rewritten === 'string' ? percentDecode(rewritten) : ctx.request.path);
  },
  variable_needs_body: (_, name) => needsBody(asText(name)),
  method: ({ request }) => request.method,
  query: ({ request }) => request.query,
  http_version: ({ ctx }) => Number(ctx.request.httpVersion),
  start_time: ({ ctx }) => ctx.startedAt / 1000,
  is_subrequest: ({ context }) => context?.outer !== undefined,
  request_headers: ({ request }, keepCase) => headerTable(request.headers, keepCase === true),
  request_header: ({ request }, name) => headerValue(request.headers, name),
  body: ({ request: { body } }) => (body?.length ? body.toString('latin1') : undefined),
  must_read_body: ({ context, canWait }) => canWait && context?.request.hasBody && context.request.body === undefined,
  set_request_header: changing(({ request }, name, values, add) => writeHeader(request.headers, name, values, add)),
  set_body: changing(({ ctx }, body) => void ctx.request.setBody(asBuffer(body))),
  set_method: changing(({ request }, method) => {
    request.method = methodOf(method);
    return undefined;
  }),
  set_path: changing(({ request, context }, path) => {
    request.path = pathOf(path);
    context?.setVar(REWRITTEN_PATH, undefined);
    return undefined;
  }),
};

/** Counted on the client's own request, so that routes which call each other cannot multiply the work. */
async function subrequest(call: LuaCall, target: LuaValue, method: LuaValue, body?: Buffer): Promise<SubrequestReply> {
  const { ctx } = call;
  let root = ctx;
  while (root.outer) root = root.outer;
  const count = (subrequests.get(root) ?? 0) + 1;
  if (count > MOST_SUBREQUESTS) throw new Error(`a request may make ${MOST_SUBREQUESTS} subrequests`);
  subrequests.set(root, count);
  return ctx.subrequest({ target: pathOf(target), method: methodOf(method), headers: ctx.request.headers, body });
}

/** A body that cannot be read ends the request, even if the script catches the error. */
async function orFail<T>(call: LuaCall, reading: Promise<T>): Promise<T> {
  try {
    return await reading;
  } catch (error) {
    if (error instanceof ReplyError) call.failure = error;
    throw error;
  }
}

const readBody = (call: LuaCall): Promise<Buffer> => orFail(call, call.ctx.request.readBody(MOST_BODY_BYTES));

export const REQUEST_ASYNC_FUNCTIONS: Record<string, AsyncHostFunction> = {
  read_body: (call) => readBody(call).then(() => undefined),
  /** Whether the body is within the limit. */
  try_read_body: async (call, limit) =>
    (await orFail(call, call.ctx.request.tryReadBody(Math.min(asNumber(limit), MOST_BODY_BYTES)))) !== undefined,
  async capture(call, target, method, body): Promise<LuaValue> {
    const answer = await subrequest(call, target, method, body === undefined ? undefined : asBuffer(body));
    const header = headerTable(answer.headers, true);
    return { status: answer.status, header, body: answer.body.toString('latin1'), truncated: false };
  },
  async exec(call, target): Promise<LuaValue> {
    const { request } = call.ctx;
    const body = request.hasBody ? await readBody(call) : undefined;
    const answer = await subrequest(call, asBytes(target), request.method, body);
    call.hasExited = true;
    call.answer = reply(answer.status, answer.body, answer.headers.toObject());
    return undefined;
  },
};
