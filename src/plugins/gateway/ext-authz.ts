// Envoy's ext_authz protocol, version 3.
import type { Root } from 'protobufjs';
import {
  type Context,
  describeFault,
  type Handler,
  HeaderList,
  type Infer,
  type Reply,
  RequestState,
  validateWithDefaults,
  withoutArg,
} from '../../sdk/index.ts';
import type { FilterOf } from '../../sdk/internal.ts';
import { frame, unframe } from '../kit/grpc-frames.ts';
import { isFraming } from '../kit/header-names.ts';
import { type Authoriser, refusal, type ServiceReply, shownHeaders } from './authorisation.ts';
import { withQuery } from './modifiers.ts';

const CHECK = '/envoy.service.auth.v3.Authorization/Check';

/** Only the fields that are used. Names do not travel, so messages that look alike are one here. */
const MESSAGES = `syntax = "proto3";
message CheckRequest { Attributes attributes = 1; }
message Attributes { Peer source = 1; Peer destination = 2; Request request = 4; }
message Peer { Address address = 1; }
message Address { Socket socket = 1; }
message Socket { string address = 2; uint32 port = 3; }
message Request { Http http = 2; }
message Http {
  string method = 2; map<string, string> headers = 3; string path = 4; string host = 5; string scheme = 6;
  int64 size = 9; string protocol = 10; string body = 11; bytes bytes = 12;
}
message CheckResponse { Status status = 1; Denied denied = 2; Allowed allowed = 3; }
message Status { int32 code = 1; }
message Denied { Status status = 1; repeated Edit headers = 2; string body = 3; }
message Allowed {
  repeated Edit headers = 2; repeated string removed = 5; repeated Edit returned = 6;
  repeated Pair args = 7; repeated string dropped = 8;
}
message Edit { Pair header = 1; Flag append = 2; int32 action = 3; }
message Pair { string key = 1; string value = 2; string raw = 3; }
message Flag { bool value = 1; }`;

const text = { type: 'string', default: '' } as const;
const number = { type: 'integer', default: 0 } as const;
const texts = { type: 'array', items: { type: 'string' }, default: [] } as const;
const status = { type: 'object', properties: { code: number }, default: {} } as const;
const pair = { type: 'object', properties: { key: text, value: text, raw: text } } as const;
const flag = { type: 'object', properties: { value: { type: 'boolean', default: false } } } as const;
const edits = {
  type: 'array',
  items: { type: 'object', properties: { header: pair, append: flag, action: number }, required: ['header'] },
  default: [],
} as const;
const args = { type: 'array', items: pair, default: [] } as const;
const responseSchema = {
  type: 'object',
  properties: {
    status,
    denied: { type: 'object', properties: { status, headers: edits, body: text }, default: {} },
    allowed: {
      type: 'object',
      properties: { headers: edits, removed: texts, returned: edits, args, dropped: texts },
      default: {},
    },
  },
} as const;

type Edits = Infer<typeof edits>;
type CheckResponse = Infer<typeof responseSchema>;

const [ADD_IF_ABSENT, OVERWRITE_OR_ADD, OVERWRITE_IF_PRESENT] = [1, 2, 3];

let messages: Promise<Root> | undefined;

function loadMessages(): Promise<Root> {
  messages ??= import('protobufjs').then(({ default: protobuf }) => protobuf.parse(MESSAGES).root);
  return messages;
}

/** `appends` is what an edit does that does not say. */
function applyEdits(headers: HeaderList, list: Edits, appends: boolean): HeaderList {
  for (const { header, append, action } of list) {
    const [name, value] = [header.key, header.value || header.raw];
    if (name.startsWith(':') || isFraming(name.toLowerCase())) continue;
    if (action === (headers.has(name) ? ADD_IF_ABSENT : OVERWRITE_IF_PRESENT)) continue;
    if (append?.value ?? (appends && action !== OVERWRITE_OR_ADD && action !== OVERWRITE_IF_PRESENT))
      headers.append(name, value);
    else headers.set(name, value);
  }
  return headers;
}

function describe(ctx: Context, shown: HeaderList, body: Buffer | undefined): object {
  const { request, connection } = ctx;
  const { method, scheme, httpVersion } = request;
  const peer = (address: string, port: number): object => ({ address: { socket: { address, port } } });
  const path = withQuery(request.rawPath, request.query);
  const host = request.headers.get('host') ?? request.host;
  const joined = Object.entries(shown.toObject()).map(([key, value]) => [
    key,
    [value].flat().join(key === 'cookie' ? '; ' : ','),
  ]);
  const http = {
    method,
    path,
    host,
    scheme,
    headers: { ...Object.fromEntries(joined), ':authority': host, ':method': method, ':path': path, ':scheme': scheme },
    size: body?.length ?? Number(request.headers.get('content-length') ?? (request.hasBody ? -1 : 0)),
    protocol: httpVersion === '2.0' ? 'HTTP/2' : `HTTP/${httpVersion}`,
    body: body?.toString(),
    bytes: body,
  };
  const source = peer(request.clientAddress, request.clientPort);
  const destination = peer(connection.localAddress, ctx.listener?.externalPort ?? connection.localPort);
  return { attributes: { source, destination, request: { http } } };
}

function decode(root: Root, { status, headers, body, trailers }: ServiceReply): CheckResponse {
  const code = (trailers ?? headers).get('grpc-status');
  if (status !== 200 || code !== '0')
    throw new Error(`it answered ${status}, with the gRPC status ${code ?? 'missing'}`);
  const [message] = unframe(body, 1);
  if (message === undefined) throw new Error('its reply has no message');
  const type = root.lookupType('CheckResponse');
  const checked = validateWithDefaults(responseSchema, type.toObject(type.decode(message)));
  if (!checked.ok) throw new Error(checked.faults.map(describeFault).join('; '));
  return checked.value;
}

function admit({ request }: Context, { headers, removed, args, dropped }: CheckResponse['allowed']): void {
  applyEdits(request.headers, headers, false);
  for (const name of removed) if (name.toLowerCase() !== 'host') request.headers.delete(name);
  for (const { key, value } of args) {
    const parts = [withoutArg(request.query, key), `${encodeURIComponent(key)}=${encodeURIComponent(value)}`];
    request.query = parts.filter(Boolean).join('&');
  }
  for (const name of dropped) request.query = withoutArg(request.query, name);
}

export function grpcAuthoriser({ allowed_headers = [] }: FilterOf<'external_auth'>): {
  authorise: Authoriser;
  addResponseHeaders: Handler;
} {
  const shown = allowed_headers.length > 0 ? allowed_headers.map((name) => name.toLowerCase()) : undefined;
  const returned = new RequestState<Edits>();
  return {
    async authorise(ctx, body, send): Promise<Reply | undefined> {
      const root = await loadMessages();
      const message = root.lookupType('CheckRequest').encode(describe(ctx, shownHeaders(ctx, shown), body));
      const headers = HeaderList.fromRaw(['Content-Type', 'application/grpc', 'TE', 'trailers']);
      const answer = await send({ method: 'POST', target: CHECK, headers, body: frame(message.finish()) });
      const { status, denied, allowed } = decode(root, answer);
      if (status.code !== 0) {
        const { code } = denied.status;
        return refusal(
          code >= 200 && code < 600 ? code : 403,
          applyEdits(new HeaderList(), denied.headers, true),
          denied.body,
        );
      }
      admit(ctx, allowed);
      returned.set(ctx, allowed.returned);
      return undefined;
    },
    addResponseHeaders: (ctx) => void applyEdits(ctx.response.headers, returned.get(ctx) ?? [], true),
  };
}
