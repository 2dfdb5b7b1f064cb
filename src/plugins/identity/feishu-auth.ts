import { callService, definePlugin, isObject, messageOf } from '../../sdk/index.ts';
import { jsonPost, objectIn } from '../kit/json-call.ts';
import { checkProviderUrls, codeSignIn, codeSignInFields, INVALID_CODE, providerCall } from './session/code-sign-in.ts';

const text = { type: 'string', minLength: 1 } as const;

export const feishuAuth = definePlugin({
  name: 'feishu-auth',
  version: 0.1,
  priority: 2420,
  controlsAccess: true,
  description: 'Signs users in with an authorisation code from Feishu or Lark.',
  schema: {
    type: 'object',
    properties: {
      app_id: { ...text, description: "The application's id." },
      app_secret: { ...text, description: 'Its secret.' },
      auth_redirect_uri: { type: 'string', description: 'The URL that Feishu sends codes to, as registered there.' },
      code_header: { type: 'string', default: 'X-Feishu-Code', description: 'The header that holds the code.' },
      ...codeSignInFields,
      access_token_url: {
        type: 'string',
        default: 'https://open.feishu.cn/open-apis/authen/v2/oauth/token',
        description: "Where a code is exchanged for the user's token.",
      },
      userinfo_url: {
        type: 'string',
        default: 'https://open.feishu.cn/open-apis/authen/v1/user_info',
        description: 'Where that token gets the profile.',
      },
    },
    required: ['app_id', 'app_secret', 'secret', 'auth_redirect_uri', 'redirect_uri'],
  },
  secretFields: ['app_secret', 'secret', 'secret_fallbacks'],
  addressFields: ['access_token_url', 'userinfo_url'],
  check: checkProviderUrls,

  create(config, { log }) {
    const call = providerCall(config);
    const client = { client_id: config.app_id, client_secret: config.app_secret };

    return codeSignIn(config, {
      cookieName: 'feishu_session',
      appId: config.app_id,
      async redeem(code) {
        try {
          const post = jsonPost({
            grant_type: 'authorization_code',
            ...client,
            redirect_uri: config.auth_redirect_uri,
            code,
          });
          const { access_token } = objectIn(await callService({ ...call, ...post, url: config.access_token_url }));
          if (typeof access_token !== 'string') throw new Error('the answer has no access_token');
          const headers = { Authorization: `Bearer ${access_token}` };
          const profile = objectIn(await callService({ ...call, headers, url: config.userinfo_url }));
          if (profile.code !== 0 || !isObject(profile.data)) throw new Error(`error code ${Number(profile.code)}`);
          return { user: profile.data };
        } catch (error) {
          log.warn({ cause: messageOf(error) }, 'a Feishu sign-in failed');
          return INVALID_CODE;
        }
      },
    });
  },
});
