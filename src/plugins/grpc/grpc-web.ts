import { STATUS_CODES } from 'node:http';
import {
  type Context,
  definePlugin,
  GRPC_STATUS,
  grpcStatusOf,
  HeaderList,
  isGrpcType,
  type Reply,
  RequestState,
  reply,
} from '../../sdk/index.ts';
import { frame } from '../kit/grpc-frames.ts';

const schema = {
  type: 'object',
  properties: {
    cors_allow_headers: {
      description: 'The request headers that a page may send, separated by commas.',
      type: 'string',
      default: 'content-type,x-grpc-web,x-user-agent',
    },
    max_req_body_size: {
      description: 'The most bytes of a request body, which is read whole. A longer one gets 400.',
      type: 'integer',
      minimum: 1,
      default: 67_108_864,
    },
  },
} as const;

const WEB_TYPE = /^application\/grpc-web(-text)?(\+proto)?\s*(;|$)/i;
const TRAILERS_FLAG = 0x80;
const PREFLIGHT = reply(204);
const NOT_POST = reply(405);
const BAD_REQUEST = reply(400);

interface WebCall {
  readonly contentType: string;
  readonly isText: boolean;
}

/** A client may send several padded pieces in a row. */
export function decodeText(body: Buffer): Buffer | undefined {
  const text = body.toString('latin1');
  const bytes = Buffer.allocUnsafe(Math.ceil((text.length * 3) / 4));
  let length = 0;
  for (const [piece] of text.matchAll(/[^=]+=*|=+/g)) {
    if (!/^[A-Za-z0-9+/]{2,}={0,2}$/.test(piece)) return undefined;
    length += bytes.write(piece, length, 'base64');
  }
  return bytes.subarray(0, length);
}

function trailersFrame(trailers: HeaderList | undefined): Buffer {
  const fields = trailers?.clone() ?? new HeaderList();
  const status = fields.get('grpc-status');
  const message = status === undefined ? 'upstream grpc status not received' : (fields.get('grpc-message') ?? '');
  fields.delete('grpc-status');
  fields.delete('grpc-message');
  let text = `grpc-status:${status ?? GRPC_STATUS.UNKNOWN}\r\ngrpc-message:${message}\r\n`;
  for (const [name, value] of fields) text += `${name.toLowerCase()}:${value}\r\n`;
  return frame(Buffer.from(text), TRAILERS_FLAG);
}

export const grpcWeb = definePlugin({
  name: 'grpc-web',
  version: 0.1,
  priority: 505,
  description: 'Lets browsers call a gRPC backend with gRPC-Web.',
  schema,
  create({ cors_allow_headers, max_req_body_size }) {
    const calls = new RequestState<WebCall>();
    /** The calls whose reply is gRPC, and has its status still to come. */
    const framed = new RequestState<WebCall>();

    async function convert(ctx: Context, call: WebCall): Promise<Reply | undefined> {
      const { request } = ctx;
      const sent = await request.tryReadBody(max_req_body_size);
      const body = sent && call.isText ? decodeText(sent) : sent;
      if (!body?.length) return BAD_REQUEST;
      // The route's `*` holds the gRPC method's path, unless that lacks the service name.
      const rest = ctx.param(':ext');
      if (rest?.includes('/', 1)) request.path = rest;
      request.setBody(body);
      request.headers.set('Content-Type', 'application/grpc');
      request.headers.set('TE', 'trailers');
      calls.set(ctx, call);
      return undefined;
    }

    return {
      access(ctx) {
        const { method, headers } = ctx.request;
        if (method !== 'POST') return method === 'OPTIONS' ? PREFLIGHT : NOT_POST;
        const contentType = headers.get('content-type') ?? '';
        const match = WEB_TYPE.exec(contentType);
        return match ? convert(ctx, { contentType, isText: match[1] !== undefined }) : BAD_REQUEST;
      },

      header_filter(ctx) {
        const { request, response } = ctx;
        const { headers, status } = response;
        if (request.method === 'OPTIONS') {
          headers.set('Access-Control-Allow-Methods', 'POST');
          headers.set('Access-Control-Allow-Headers', cors_allow_headers);
        }
        if (!headers.has('access-control-allow-origin')) headers.set('Access-Control-Allow-Origin', '*');
        const exposed = headers.getAll('access-control-expose-headers');
        headers.set('Access-Control-Expose-Headers', [...exposed, 'grpc-message,grpc-status'].join(','));
        const call = calls.get(ctx);
        if (call && isGrpcType(headers.get('content-type'))) {
          headers.set('Content-Type', call.contentType);
          headers.delete('content-length');
          if (!headers.has('grpc-status')) framed.set(ctx, call);
        } else if (status >= 400 && (call || WEB_TYPE.test(request.headers.get('content-type') ?? ''))) {
          headers.set('grpc-status', grpcStatusOf(status));
          headers.set('grpc-message', `${status} ${STATUS_CODES[status] ?? 'Error'}`);
        }
      },

      body_filter(ctx, chunk, last) {
        const call = framed.get(ctx);
        if (call === undefined) return undefined;
        const pieces = last ? [chunk, trailersFrame(ctx.response.trailers)] : [chunk];
        if (last) ctx.response.trailers = undefined;
        // Each piece is padded by itself, so that a streamed message is not held back.
        return call.isText ? Buffer.from(pieces.map((one) => one.toString('base64')).join('')) : Buffer.concat(pieces);
      },
    };
  },
});
