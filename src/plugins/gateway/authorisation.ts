// What the two protocols of the ExternalAuth filter have in common.
import { type Context, HeaderList, type Reply, type ReplyHeaders, reply } from '../../sdk/index.ts';
import { isFraming } from '../kit/header-names.ts';
import { headersForCopy } from '../kit/mirror.ts';

export interface ServiceRequest {
  readonly method: string;
  readonly target: string;
  readonly headers: HeaderList;
  readonly body: Buffer | undefined;
}

export interface ServiceReply {
  readonly status: number;
  readonly headers: HeaderList;
  readonly body: Buffer;
  readonly trailers: HeaderList | undefined;
}

/** Gives the refusal, or changes the request as the service says. It throws if the service gives no decision. */
export type Authoriser = (
  ctx: Context,
  body: Buffer | undefined,
  send: (request: ServiceRequest) => Promise<ServiceReply>,
) => Promise<Reply | undefined>;

/** The request's headers as the backend would get them: all, or those that are named. */
export function shownHeaders(ctx: Context, names: readonly string[] | undefined): HeaderList {
  const all = headersForCopy(ctx);
  if (names === undefined) return all;
  const shown = new HeaderList();
  for (const [name, value] of all) if (names.includes(name.toLowerCase())) shown.append(name, value);
  return shown;
}

export function refusal(status: number, headers: HeaderList, body: Buffer | string | undefined): Reply {
  const passed: ReplyHeaders = Object.fromEntries(
    Object.entries(headers.toObject()).filter(([key]) => !isFraming(key)),
  );
  return reply(status, body?.length ? body : undefined, passed);
}
