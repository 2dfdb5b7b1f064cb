// Calls to services other than the model, on behalf of one request.
import {
  type Context,
  callService,
  isObject,
  type JsonObject,
  parseJson,
  RequestState,
  type ServiceCall,
  type ServiceReply,
} from '../../sdk/index.ts';
import { listOf, objectOf } from './json.ts';

const signals = new RequestState<AbortSignal>();

function endOf(ctx: Context): AbortSignal {
  const known = signals.get(ctx);
  if (known) return known;
  const ending = new AbortController();
  ctx.defer(() => ending.abort(new Error('the request is over')));
  signals.set(ctx, ending.signal);
  return ending.signal;
}

/** It ends when the request does. These services only compute, so a call on a stale connection is sent again. */
export async function post(ctx: Context, call: ServiceCall): Promise<ServiceReply> {
  const charge = ctx.chargeBody();
  try {
    return await callService({ method: 'POST', idempotent: true, signal: endOf(ctx), charge, ...call });
  } finally {
    charge.release();
  }
}

/** Its errors quote nothing of the reply, which may repeat a prompt or a key. */
export function objectFrom({ status, body }: ServiceReply): JsonObject {
  if (status !== 200) throw new Error(`the service answered ${status}`);
  const answer = parseJson(body.toString());
  if (!isObject(answer)) throw new Error("the service's reply is not a JSON object");
  return answer;
}

/** The first vector of a reply of OpenAI's Embeddings API. */
export function embeddingFrom(answer: ServiceReply): number[] {
  const values = listOf(objectOf(listOf(objectFrom(answer).data)[0]).embedding);
  if (values.length === 0 || !values.every((value) => typeof value === 'number'))
    throw new Error("the service's reply has no embedding");
  return [...values];
}
