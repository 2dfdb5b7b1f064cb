// Turns the client's request into the provider's.
import { type Context, HeaderList, messageOf, ReplyError } from '../../../sdk/index.ts';
import { HOP_BY_HOP } from '../../../sdk/internal.ts';
import { Masker } from '../../kit/masking.ts';
import type { ModelCall } from '../call.ts';
import type { Converted } from '../conversions/conversion.ts';
import { CONVERSIONS } from '../conversions/index.ts';
import { listOf } from '../json.ts';
import { promptOf } from '../prompt.ts';
import { passthrough } from '../protocols/passthrough.ts';
import type { Protocol } from '../protocols/protocol.ts';
import type { Draft, ProviderClient } from '../providers/client.ts';

/** Beside credentials: who the client is, its account at a provider, and what would make the reply unreadable. */
const NOT_FORWARDED =
  /^(?:x-(?:forwarded-|consumer-|credential-|amz-|goog-|userinfo$|real-ip$)|openai-(?:organization|project)$|(?:forwarded|accept-encoding|content-length|expect|range)$)/;

export interface Outgoing {
  /** The one that the provider is called in. */
  readonly protocol: Protocol;
  readonly converted: Omit<Converted, 'body'> | undefined;
  readonly draft: Draft;
}

function forwardedHeaders({ request }: Context, masker: Masker): HeaderList {
  const { wire } = request.headers;
  const kept = new HeaderList();
  for (let at = 0; at < wire.length; at += 3) {
    const [key = '', name = '', value = ''] = wire.slice(at, at + 3);
    const usual = key.replaceAll('_', '-');
    const isCredential = masker.header(key, value) !== value || masker.header(usual, value) !== value;
    if (!isCredential && !HOP_BY_HOP.has(key) && !NOT_FORWARDED.test(usual)) kept.wire.push(key, name, value);
  }
  return kept;
}

function forwardedQuery({ request }: Context, masker: Masker): string {
  const pairs = request.query.split('&');
  return pairs.filter((pair) => masker.query(pair) === pair).join('&');
}

/** Throws a `ReplyError` if the request is at fault. */
export function outgoingRequest(ctx: Context, call: ModelCall, client: ProviderClient): Outgoing {
  const { request } = ctx;
  const prompt = promptOf(ctx);
  if ('cause' in prompt) throw new ReplyError(prompt.status, prompt.cause);
  const isAsSent = call.protocol === passthrough;
  const isNative = isAsSent || client.apis[call.protocol.name] !== undefined;
  const conversion = isNative
    ? undefined
    : CONVERSIONS.find(({ from, to }) => from === call.protocol && client.apis[to.name]);
  if (!isNative && conversion === undefined) {
    const lacking = `provider ${call.provider} does not support ${call.protocol.name} protocol`;
    throw new ReplyError(400, `${lacking} (supported: ${Object.keys(client.apis).join(', ')})`);
  }
  const protocol = conversion?.to ?? call.protocol;
  const masker = new Masker(ctx);
  try {
    const converted = conversion?.convert(prompt.body, call.model);
    const body = client.shape(converted?.body ?? prompt.body, protocol);
    call.toolCount = listOf(body.tools).length;
    call.endUser = protocol.endUser?.(body);
    const draft = {
      method: isAsSent ? request.method : 'POST',
      path: isAsSent ? request.rawPath : client.pathFor(protocol, call.model, call.isStream),
      query: isAsSent ? forwardedQuery(ctx, masker) : '',
      headers: forwardedHeaders(ctx, masker),
      body: body === prompt.body && request.body ? request.body : Buffer.from(JSON.stringify(body)),
      adjust: conversion?.adjustHeaders,
    };
    return { protocol, converted: converted && { reply: converted.reply, events: converted.events }, draft };
  } catch (error) {
    throw new ReplyError(400, error instanceof RangeError ? 'the request body is nested too deeply' : messageOf(error));
  }
}
