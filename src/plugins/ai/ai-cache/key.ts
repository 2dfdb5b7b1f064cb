// Says which requests may get the same reply.
import { createHash } from 'node:crypto';
import { type Context, isObject, variable, variableText } from '../../../sdk/index.ts';
import type { ModelCall } from '../call.ts';
import { passthrough } from '../protocols/passthrough.ts';
import type { Body } from '../protocols/protocol.ts';
import type { Config } from './schema.ts';

/** What tells callers apart when their guard names no consumer, as openid-connect and forward-auth do not. */
const CREDENTIAL_HEADERS = ['authorization', 'x-api-key', 'api-key', 'cookie', 'x-userinfo', 'x-access-token'];
/** These reach the provider, and change its answer. */
const FEATURE_HEADERS = ['anthropic-beta', 'anthropic-version', 'openai-beta'];

const inOrder = (_: string, value: unknown): unknown =>
  isObject(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;

/** The order of an object's members makes no difference. */
export const digest = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value, inOrder)).digest('hex');

const headersOf = ({ request }: Context, names: readonly string[]): unknown =>
  names.map((name) => request.headers.getAll(name));

function callerOf(ctx: Context): unknown {
  const consumer = ctx.identity?.consumer.username;
  return [consumer, headersOf(ctx, consumer === undefined ? CREDENTIAL_HEADERS : ['x-userinfo'])];
}

/** Gives the digest of everything but the body that a reply depends on, or that keeps it private. */
export function compileScope({ cache_key: key }: Config): (ctx: Context, call: ModelCall) => string {
  const getters = key.include_vars.map((name) => ({ name, read: variable(name) }));
  return (ctx, { protocol, instance, model, isStream }) => {
    const { request, route } = ctx;
    const { provider, options, override, provider_conf } = instance.config;
    return digest({
      tenant: [route?.origin.namespace, route?.value.tenant],
      route: key.share_across_routes ? undefined : [route?.id],
      caller: key.include_consumer ? callerOf(ctx) : undefined,
      variables: getters.map(({ name, read }) => [name, variableText(read(ctx))]),
      protocol: protocol === passthrough ? [request.method, request.rawPath, request.query] : protocol.name,
      features: headersOf(ctx, FEATURE_HEADERS),
      instance: { provider, options, override, provider_conf },
      model,
      isStream,
    });
  };
}

/** The scope has the model that is really called, and whether the reply is a stream. */
export const requestDigest = (scope: string, body: Body): string =>
  digest([scope, { ...body, model: undefined, stream: undefined }]);
