import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Context,
  callService,
  definePlugin,
  isObject,
  type JsonObject,
  messageOf,
  parseJson,
  type Reply,
  reply,
  type ServiceReply,
  textToBytes,
} from '../../../sdk/index.ts';
import { percentEncodeByte } from '../../../sdk/internal.ts';
import { checkHeaderName } from '../../kit/header-names.ts';
import { withQuery } from '../../kit/json-call.ts';
import { checkServiceUrl } from '../../kit/service-call.ts';
import { SuppliedHeaders } from '../../kit/supplied-headers.ts';
import { wolfEndpoints } from './endpoints.ts';
import { credentialSchema, readToken, TOKEN_ARG, TOKEN_HEADER, type WolfCredential, wolfCall } from './server.ts';

const MOST_TRIES = 3;
const RETRY_AFTER_MS = 100;
const USER_HEADERS = ['UserId', 'Username', 'Nickname'] as const;
const CREDENTIAL_FIELDS = ['appid', 'server', 'header_prefix', 'ssl_verify'] as const;
const UNKNOWN_APPID = reply(401, { message: 'Invalid appid in rbac token' });
const UNREACHABLE = reply(500, { message: 'request to wolf-server failed' });
const UNREADABLE = { message: 'check permission failed! parse response json failed!' };

const onConsumer = { description: 'It has effect only on a consumer.' } as const;
const textOf = (value: unknown): string | undefined =>
  typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;

const suppliedByHolders = new WeakMap<object, SuppliedHeaders>();

/** Those of every application, since a user of one could otherwise send the headers of another. */
function suppliedHeaders(holders: readonly { credential: WolfCredential }[]): SuppliedHeaders {
  const known = suppliedByHolders.get(holders);
  if (known) return known;
  const prefixes = holders.map(({ credential }) => credential.header_prefix);
  const supplied = new SuppliedHeaders(prefixes.flatMap((prefix) => USER_HEADERS.map((name) => prefix + name)));
  suppliedByHolders.set(holders, supplied);
  return supplied;
}

async function askWolf({ request }: Context, credential: WolfCredential, wolfToken: string): Promise<ServiceReply> {
  const { path: resName, method: action, clientAddress: clientIP } = request;
  const endpoint = withQuery('access_check', { appID: credential.appid, resName, action, clientIP });
  for (let tries = 1; ; tries++) {
    const answer = await callService({ ...wolfCall(credential, endpoint), headers: { [TOKEN_HEADER]: wolfToken } });
    if (answer.status < 500 || tries === MOST_TRIES) return answer;
    await sleep(RETRY_AFTER_MS);
  }
}

/** Tells both the backend and the client. */
function nameUser({ request, response }: Context, prefix: string, user: JsonObject): void {
  const nickname = textOf(user.nickname ?? user.username);
  const values = {
    UserId: textOf(user.id),
    Username: textOf(user.username),
    Nickname: nickname && textToBytes(nickname).replace(/[^\w.~-]/g, percentEncodeByte),
  };
  for (const name of USER_HEADERS) {
    const value = values[name];
    if (value === undefined) continue;
    request.headers.set(prefix + name, value);
    response.headers.set(prefix + name, value);
  }
}

function judge(ctx: Context, { status, body }: ServiceReply, prefix: string): Reply | undefined {
  if (status >= 500) return reply(500, { message: `request to wolf-server failed, status:${status}` });
  const verdict = parseJson(body.toString());
  if (!isObject(verdict)) return reply(status >= 400 ? status : 500, UNREADABLE);
  const user = isObject(verdict.data) && isObject(verdict.data.userInfo) ? verdict.data.userInfo : {};
  nameUser(ctx, prefix, user);
  if (status === 200 && verdict.ok !== false) return undefined;
  const { username, nickname = username } = user;
  return reply(status >= 400 ? status : 403, { message: verdict.reason, username, nickname });
}

export const wolfRbac = definePlugin({
  name: 'wolf-rbac',
  version: 0.1,
  priority: 2555,
  type: 'auth',
  description: "Asks an application's Wolf server whether a user may make a request.",
  // No defaults here: that of `server` is a local address, which a tenant's route may not hold.
  schema: {
    type: 'object',
    properties: {
      appid: { type: 'string', ...onConsumer },
      server: { type: 'string', ...onConsumer },
      header_prefix: { type: 'string', ...onConsumer },
      ssl_verify: { type: 'boolean', ...onConsumer },
    },
  },
  consumerSchema: credentialSchema,
  addressFields: ['server'],
  credentialKey: (credential) => credential.appid,
  checkCredential: ({ server, header_prefix }) => [
    ...checkServiceUrl('server', server),
    ...checkHeaderName('header_prefix', `${header_prefix}UserId`),
  ],
  *check(config) {
    for (const field of CREDENTIAL_FIELDS) {
      if (config[field] !== undefined) yield { field, cause: 'has effect only on a consumer', severity: 'warning' };
    }
  },
  api: ({ log }, consumers) => wolfEndpoints(log, consumers),

  create(_, { consumers, log }) {
    return {
      credentialNames: { headers: [TOKEN_HEADER], args: [TOKEN_ARG] },
      async rewrite(ctx) {
        suppliedHeaders(consumers.all(ctx)).removeFrom(ctx.request.headers);
        const token = readToken(ctx);
        if ('status' in token) return token;
        const holder = consumers.find(ctx, token.appid);
        if (holder === undefined) return UNKNOWN_APPID;
        const answer = await askWolf(ctx, holder.credential, token.wolfToken).catch((error: unknown) => {
          log.error({ appid: token.appid, cause: messageOf(error) }, 'a call to the Wolf server failed');
        });
        const refusal = answer ? judge(ctx, answer, holder.credential.header_prefix) : UNREACHABLE;
        if (refusal === undefined) ctx.authenticate(holder);
        return refusal;
      },
    };
  },
});
