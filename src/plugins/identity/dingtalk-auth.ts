import { callService, definePlugin, isObject, messageOf, reply } from '../../sdk/index.ts';
import { CachedValue } from '../kit/cached-value.ts';
import { jsonPost, objectIn, withQuery } from '../kit/json-call.ts';
import { checkProviderUrls, codeSignIn, codeSignInFields, INVALID_CODE, providerCall } from './session/code-sign-in.ts';

const USUAL_TOKEN_LIFE_S = 7200;
const TOKEN_LEEWAY_S = 200;
/** The application's token is invalid, or has expired. */
const STALE_TOKEN_CODES: readonly unknown[] = [40014, 42001];
const NO_TOKEN = reply(500, { message: 'Failed to obtain access token' });
const NO_PROFILE = reply(503, { message: 'Failed to obtain user info from DingTalk' });

const text = { type: 'string', minLength: 1 } as const;

export const dingtalkAuth = definePlugin({
  name: 'dingtalk-auth',
  version: 0.1,
  priority: 2430,
  controlsAccess: true,
  description: 'Signs users in with an authorisation code from DingTalk.',
  schema: {
    type: 'object',
    properties: {
      app_key: { ...text, description: "The application's key." },
      app_secret: { ...text, description: 'Its secret.' },
      code_header: { ...text, default: 'X-DingTalk-Code', description: 'The header that holds the code.' },
      ...codeSignInFields,
      access_token_url: {
        ...text,
        default: 'https://api.dingtalk.com/v1.0/oauth2/accessToken',
        description: 'Where the application gets its token.',
      },
      userinfo_url: {
        ...text,
        default: 'https://oapi.dingtalk.com/topapi/v2/user/getuserinfo',
        description: 'Where a code is exchanged for a profile.',
      },
    },
    required: ['app_key', 'app_secret', 'secret', 'redirect_uri'],
  },
  secretFields: ['app_secret', 'secret', 'secret_fallbacks'],
  addressFields: ['access_token_url', 'userinfo_url'],
  check: checkProviderUrls,

  create(config, { log }) {
    const call = providerCall(config);
    const appToken = new CachedValue(async () => {
      const post = jsonPost({ appKey: config.app_key, appSecret: config.app_secret });
      const { accessToken, expireIn } = objectIn(await callService({ ...call, ...post, url: config.access_token_url }));
      if (typeof accessToken !== 'string') throw new Error('the answer has no accessToken');
      return { value: accessToken, keepMs: ((Number(expireIn) || USUAL_TOKEN_LIFE_S) - TOKEN_LEEWAY_S) * 1000 };
    });

    return codeSignIn(config, {
      cookieName: 'dingtalk_session',
      appId: config.app_key,
      async redeem(code) {
        let access_token: string | undefined;
        try {
          access_token = await appToken.get();
          const url = withQuery(config.userinfo_url, { access_token });
          const { errcode, result } = objectIn(await callService({ ...call, ...jsonPost({ code }), url }));
          if (errcode === 0 && isObject(result)) return { user: result };
          if (STALE_TOKEN_CODES.includes(errcode)) appToken.forget();
          log.warn({ errcode }, 'DingTalk refused a code');
          return INVALID_CODE;
        } catch (error) {
          log.error({ cause: messageOf(error) }, 'a call to DingTalk failed');
          return access_token === undefined ? NO_TOKEN : NO_PROFILE;
        }
      },
    });
  },
});
