// The base of the plugins that pass a request on to a function's URL, and differ only in how they authorise it.
import {
  type Context,
  encodePath,
  type Handler,
  type HeaderList,
  type Infer,
  type Logger,
  reply,
} from '../../sdk/index.ts';
import { nameClient } from '../kit/client-address.ts';
import { NOT_COPIED } from '../kit/header-names.ts';
import { connectionFields } from '../kit/service-call.ts';
import { bodySizeField, createCaller, UNAVAILABLE } from './call.ts';

export const forwarderFields = {
  function_uri: {
    type: 'string',
    description: "The function's URL. What the route's `*` matched is added to its path.",
  },
  max_req_body_size: bodySizeField,
  ...connectionFields,
  timeout: {
    type: 'integer',
    minimum: 100,
    default: 3000,
    description: 'The timeout for the whole call, in milliseconds.',
  },
} as const;

type ForwarderConfig = Infer<{ type: 'object'; properties: typeof forwarderFields; required: ['function_uri'] }>;

interface Invocation {
  readonly method: string;
  readonly url: URL;
  /** Exactly those that will be sent, but for the body's length. */
  readonly headers: HeaderList;
  readonly body: Buffer | undefined;
}

const BAD_REQUEST = reply(400);

function urlFor(base: string, rest: string, query: string): URL {
  const url = new URL(base);
  if (rest !== '') url.pathname = `${url.pathname.replace(/\/$/, '')}/${encodePath(rest)}`;
  url.search = [url.search.slice(1), query].filter(Boolean).join('&');
  return url;
}

function headersFor(ctx: Context, url: URL): HeaderList {
  const headers = ctx.request.headers.clone();
  for (const name of NOT_COPIED) headers.delete(name);
  nameClient(ctx, headers);
  headers.set('Host', url.hostname);
  return headers;
}

/** `authorise` may change the headers and the query. */
export function createForwarder(
  config: ForwarderConfig,
  log: Logger,
  authorise: (invocation: Invocation, ctx: Context) => void,
): Handler {
  if (!URL.canParse(config.function_uri)) return () => UNAVAILABLE;
  const call = createCaller(config, log);
  return async (ctx) => {
    const { request } = ctx;
    const body = request.hasBody ? await request.tryReadBody(config.max_req_body_size) : undefined;
    if (request.hasBody && body === undefined) return BAD_REQUEST;
    const url = urlFor(config.function_uri, ctx.param(':ext') ?? '', request.query);
    const invocation = { method: request.method, url, headers: headersFor(ctx, url), body };
    authorise(invocation, ctx);
    const answer = await call(ctx, invocation);
    return answer ? reply(answer.status, answer.body, answer.headers.toObject()) : UNAVAILABLE;
  };
}
