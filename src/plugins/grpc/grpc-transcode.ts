import {
  type Context,
  definePlugin,
  isGrpcType,
  messageOf,
  parseJson,
  parseQuery,
  ReplyError,
  type Request,
  RequestState,
  type Response,
  reply,
} from '../../sdk/index.ts';
import { HeldBody } from '../../sdk/internal.ts';
import { styleOf, transcodeSchema } from './transcode-options.ts';
import type { Proto, Transcoder } from './transcoder.ts';

/** By gRPC status. */
const HTTP_STATUSES = [200, 499, 500, 400, 504, 404, 409, 403, 429, 400, 409, 400, 501, 500, 503, 500, 401];
const UNKNOWN_STATUS = 599;
/** `grpc-timeout` has eight digits. */
const LONGEST_DEADLINE = 99_999_999;
const WITH_JSON = new Set(['POST', 'PUT', 'PATCH']);
const NOTHING = Buffer.alloc(0);
const UNAVAILABLE = reply(503);

interface TranscodedCall {
  readonly transcoder: Transcoder;
  /** The reply so far. Absent unless it is gRPC. */
  held?: HeldBody;
}

async function readArguments(request: Request): Promise<unknown> {
  const isJson = WITH_JSON.has(request.method) && request.headers.get('content-type')?.includes('application/json');
  const body = isJson || request.method === 'POST' ? await request.readBody() : NOTHING;
  if (body.length === 0) return parseQuery(request.query);
  if (!isJson) return parseQuery(body.toString('latin1'));
  const value = parseJson(body.toString());
  if (value === undefined) throw new ReplyError(400, 'the body is not valid JSON');
  return value;
}

/** True if the call has failed. */
function adoptStatus(response: Response): boolean {
  const status = response.headers.get('grpc-status') ?? '0';
  if (status !== '0') response.status = HTTP_STATUSES[Number(status)] ?? UNKNOWN_STATUS;
  return status !== '0';
}

export const grpcTranscode = definePlugin({
  name: 'grpc-transcode',
  version: 0.1,
  priority: 506,
  description: 'Transcodes REST and JSON requests to gRPC calls.',
  schema: transcodeSchema,
  references: { protoIds: ['proto_id'] },
  *check({ pb_option, show_status_in_body, status_detail_type }) {
    if (pb_option.includes('enable_hooks'))
      yield { field: 'pb_option', cause: 'enable_hooks has no effect, since there are no hooks', severity: 'warning' };
    if (status_detail_type !== undefined && !show_status_in_body)
      yield { field: 'status_detail_type', cause: 'has no effect without show_status_in_body', severity: 'warning' };
  },
  create(config, scope) {
    const { proto_id, deadline, show_status_in_body, status_detail_type, max_resp_body_size } = config;
    const path = `${config.service}/${config.method}`;
    const calls = new RequestState<TranscodedCall>();
    let current: { proto: Proto | undefined; transcoder: Promise<Transcoder | undefined> } | undefined;

    async function load(proto: Proto | undefined): Promise<Transcoder | undefined> {
      try {
        if (proto === undefined) throw new Error('it does not exist');
        const { Transcoder } = await import('./transcoder.ts');
        return new Transcoder(proto, path, styleOf(config.pb_option), status_detail_type);
      } catch (error) {
        const fields = { kind: scope.owner.kind, id: scope.owner.id, proto_id, cause: messageOf(error) };
        scope.log.error(fields, 'a proto cannot be used, so its requests get 503');
        return undefined;
      }
    }

    function currentTranscoder(): Promise<Transcoder | undefined> {
      const proto = scope.proto(proto_id);
      if (current === undefined || current.proto !== proto) current = { proto, transcoder: load(proto) };
      return current.transcoder;
    }

    function finish({ response }: Context, { transcoder }: TranscodedCall, body: Buffer): Buffer {
      // Nothing has been sent yet, so the trailers can be headers, which every client can read.
      for (const [name, value] of response.trailers ?? []) response.headers.append(name, value);
      response.trailers = undefined;
      const hasFailed = adoptStatus(response);
      const details = show_status_in_body ? response.headers.get('grpc-status-details-bin') : undefined;
      try {
        if (!hasFailed) return transcoder.reply(body);
        return details === undefined ? NOTHING : transcoder.status(details);
      } catch (error) {
        scope.log.warn({ proto_id, method: path, cause: messageOf(error) }, 'a reply could not be decoded');
        if (hasFailed) return Buffer.from('{"error_msg":"failed to decode grpc-status-details-bin"}');
        throw new ReplyError(502, 'failed to decode response data by protobuf');
      }
    }

    // So that a bad proto is in the log before the first request.
    void currentTranscoder();

    return {
      async access(ctx) {
        const { request } = ctx;
        const transcoder = await currentTranscoder();
        if (transcoder === undefined) return UNAVAILABLE;
        request.setBody(transcoder.request(await readArguments(request)));
        request.method = 'POST';
        request.path = `/${path}`;
        request.query = '';
        request.headers.set('Content-Type', 'application/grpc');
        request.headers.set('TE', 'trailers');
        request.headers.set('grpc-accept-encoding', 'identity');
        request.headers.delete('grpc-encoding');
        if (deadline > 0) request.headers.set('grpc-timeout', `${Math.min(Math.ceil(deadline), LONGEST_DEADLINE)}m`);
        calls.set(ctx, { transcoder });
        return undefined;
      },

      header_filter(ctx) {
        const { response } = ctx;
        const call = calls.get(ctx);
        if (call === undefined || response.status !== 200 || !isGrpcType(response.headers.get('content-type'))) return;
        call.held = new HeldBody(ctx.chargeBody());
        response.headers.set('Content-Type', 'application/json');
        response.headers.delete('content-length');
        adoptStatus(response);
      },

      body_filter(ctx, chunk, last) {
        const call = calls.get(ctx);
        if (call?.held === undefined) return undefined;
        const { held } = call;
        if (held.length + chunk.length > max_resp_body_size)
          throw new ReplyError(502, 'the reply is longer than max_resp_body_size');
        held.add(chunk);
        if (!last) return NOTHING;
        const json = finish(ctx, call, held.bytes());
        held.release();
        return json;
      },
    };
  },
});
