import {
  type Context,
  encodeUnsafe,
  messageOf,
  type Phases,
  type PluginScope,
  type Reply,
  reply,
} from '../../sdk/index.ts';
import { type FilterOf, sendThrough } from '../../sdk/internal.ts';
import { isFraming } from '../kit/header-names.ts';
import { SuppliedHeaders } from '../kit/supplied-headers.ts';
import { type Authoriser, refusal, type ServiceReply, type ServiceRequest, shownHeaders } from './authorisation.ts';
import { grpcAuthoriser } from './ext-authz.ts';
import { withQuery } from './modifiers.ts';

const TIMEOUTS = { connect: 5000, send: 10_000, read: 10_000 };
const LONGEST_REPLY = 64 * 1024;
const NO_DECISION = reply(503);
const ALWAYS_SHOWN = ['host', 'authorization', 'x-forwarded-for', 'x-forwarded-host', 'x-forwarded-proto'];
/** They describe the service's reply, and would misdescribe the request. */
const NEVER_PASSED = ['host', 'content-type', 'content-encoding', 'date', 'server'];

function httpAuthoriser(filter: FilterOf<'external_auth'>): Authoriser {
  const { path = '', allowed_headers = [], allowed_response_headers = [] } = filter;
  const prefix = encodeUnsafe(`/${path}/`.replace(/\/+/g, '/').slice(0, -1));
  const shown = [...ALWAYS_SHOWN, ...allowed_headers.map((name) => name.toLowerCase())];
  const listed = allowed_response_headers.map((name) => name.toLowerCase());
  const supplied = new SuppliedHeaders(listed.filter((key) => key !== 'host'));
  const passes = (key: string): boolean =>
    key !== 'host' && !isFraming(key) && (listed.length > 0 ? listed.includes(key) : !NEVER_PASSED.includes(key));
  return async (ctx, body, send) => {
    const { method, rawPath, query, headers } = ctx.request;
    const answer = await send({
      method,
      target: withQuery(prefix + rawPath, query),
      headers: shownHeaders(ctx, shown),
      body,
    });
    if (answer.status >= 500) throw new Error(`it answered ${answer.status}`);
    // Only 200 admits, and the client must not take another success for the backend's.
    if (answer.status !== 200) return refusal(answer.status < 300 ? 403 : answer.status, answer.headers, answer.body);
    const given = [...answer.headers].filter(([name]) => passes(name.toLowerCase()));
    supplied.removeFrom(headers);
    new SuppliedHeaders(given.map(([name]) => name)).removeFrom(headers);
    for (const [name, value] of given) headers.append(name, value);
    return undefined;
  };
}

export function externalAuth(filter: FilterOf<'external_auth'>, scope: PluginScope): Phases {
  const { protocol, upstream_id, max_body = 0 } = filter;
  const upstream = scope.upstream(upstream_id);
  const grpc = protocol === 'grpc' ? grpcAuthoriser(filter) : undefined;
  const authorise = grpc?.authorise ?? httpAuthoriser(filter);

  async function send(ctx: Context, request: ServiceRequest): Promise<ServiceReply> {
    const answer = await sendThrough(scope.gateway, { ...request, to: { upstream, ctx }, timeouts: TIMEOUTS });
    const chunks: Buffer[] = [];
    let length = 0;
    for await (const chunk of answer.body) {
      length += chunk.length;
      if (length > LONGEST_REPLY) throw new Error(`its reply has more than ${LONGEST_REPLY} bytes`);
      chunks.push(chunk);
    }
    return { status: answer.status, headers: answer.headers, body: Buffer.concat(chunks), trailers: answer.trailers };
  }

  return {
    async access(ctx): Promise<Reply | undefined> {
      const body = max_body > 0 && ctx.request.hasBody ? await ctx.request.readBody(max_body) : undefined;
      try {
        return await authorise(ctx, body, (request) => send(ctx, request));
      } catch (error) {
        scope.log.warn({ route: ctx.route?.id, cause: messageOf(error) }, 'the authorisation service gave no decision');
        return NO_DECISION;
      }
    },
    header_filter: grpc?.addResponseHeaders,
  };
}
