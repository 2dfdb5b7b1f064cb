// Signing in, changing a password and reading a profile, passed on to the application's Wolf server.
import {
  type Consumers,
  type Context,
  callService,
  isObject,
  type JsonObject,
  type Logger,
  messageOf,
  type PublicEndpoint,
  parseJson,
  parseQuery,
  type Reply,
  reply,
  type ServiceCall,
} from '../../../sdk/index.ts';
import { jsonPost, objectIn } from '../../kit/json-call.ts';
import { joinToken, readToken, TOKEN_HEADER, type WolfCredential, wolfCall } from './server.ts';

const PREFIX = '/apisix/plugin/wolf-rbac';
const LONGEST_BODY = 64 * 1024;
const TIMEOUT_MS = 5000;
const FAILED = { message: 'request to wolf-server failed!' };
const BAD_BODY = reply(400, { message: 'invalid request' });
const NO_APPID = reply(400, { message: 'appid is missing' });
const UNKNOWN_APPID = reply(400, { message: 'appid not found' });

async function readFields({ request }: Context): Promise<JsonObject | undefined> {
  const body = await request.readBody(LONGEST_BODY);
  const isJson = request.headers.get('content-type')?.includes('application/json');
  const fields = isJson ? parseJson(body.toString()) : parseQuery(body.toString('latin1'));
  return isObject(fields) ? fields : undefined;
}

export function wolfEndpoints(log: Logger, consumers: Consumers<WolfCredential>): PublicEndpoint[] {
  async function relay(
    ctx: Context,
    { appid, endpoint, ...call }: { appid: string; endpoint: string } & Partial<ServiceCall>,
    present: (data: JsonObject) => object,
  ): Promise<Reply> {
    const holder = consumers.find(ctx, appid);
    if (holder === undefined) return UNKNOWN_APPID;
    try {
      const answer = await callService({ ...wolfCall(holder.credential, endpoint), ...call, timeoutMs: TIMEOUT_MS });
      const { ok, reason, data } = objectIn(answer);
      if (ok) return reply(200, present(isObject(data) ? data : {}));
      log.warn({ appid, endpoint, reason }, 'the Wolf server refused a request');
      return reply(200, FAILED);
    } catch (error) {
      log.error({ appid, endpoint, cause: messageOf(error) }, 'a call to the Wolf server failed');
      return reply(500, FAILED);
    }
  }

  async function logIn(ctx: Context): Promise<Reply> {
    const fields = await readFields(ctx);
    if (fields === undefined) return BAD_BODY;
    const { appid } = fields;
    if (typeof appid !== 'string') return NO_APPID;
    return relay(ctx, { appid, endpoint: 'login.rest', ...jsonPost(fields) }, ({ token, userInfo }) => {
      if (typeof token !== 'string') throw new Error('the answer has no token');
      return { rbac_token: joinToken(appid, token), user_info: userInfo };
    });
  }

  async function changePassword(ctx: Context): Promise<Reply> {
    const token = readToken(ctx);
    if ('status' in token) return token;
    const fields = await readFields(ctx);
    if (fields === undefined) return BAD_BODY;
    const call = {
      appid: token.appid,
      endpoint: 'change_pwd',
      ...jsonPost(fields, { [TOKEN_HEADER]: token.wolfToken }),
    };
    return relay(ctx, call, () => ({ message: 'success to change password' }));
  }

  async function showUser(ctx: Context): Promise<Reply> {
    const token = readToken(ctx);
    if ('status' in token) return token;
    const call = { appid: token.appid, endpoint: 'user_info', headers: { [TOKEN_HEADER]: token.wolfToken } };
    return relay(ctx, call, ({ userInfo }) => ({ user_info: userInfo }));
  }

  return [
    { methods: ['POST'], uri: `${PREFIX}/login`, handler: logIn },
    { methods: ['PUT'], uri: `${PREFIX}/change_pwd`, handler: changePassword },
    { methods: ['GET'], uri: `${PREFIX}/user_info`, handler: showUser },
  ];
}
