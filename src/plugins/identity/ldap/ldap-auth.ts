import { type Context, definePlugin, messageOf } from '../../../sdk/index.ts';
import { type BasicCredentials, parseBasic } from '../../kit/basic-credentials.ts';
import {
  Authenticator,
  type AuthResult,
  hideAuthorization,
  hideCredentialsSchema,
  realmSchema,
} from '../authenticator.ts';
import { BAD_ADDRESS, BUSY, canBind, directoryAt, escapeDnValue, MOST_OPEN_BINDS } from './directory.ts';

export const ldapAuth = definePlugin({
  name: 'ldap-auth',
  version: 0.1,
  priority: 2540,
  type: 'auth',
  description: 'Authenticates a consumer against an LDAP server, with its HTTP Basic credentials.',
  schema: {
    type: 'object',
    properties: {
      ldap_uri: { type: 'string', description: 'The server, as `host[:port]` or an `ldap://` or `ldaps://` URL.' },
      base_dn: { type: 'string', description: "The entry that holds the users' entries." },
      uid: { type: 'string', default: 'cn', description: "The attribute that names a user's entry." },
      use_tls: { type: 'boolean', default: false, description: 'Encrypt the connection.' },
      tls_verify: { type: 'boolean', default: false, description: "Verify the server's certificate." },
      hide_credentials: hideCredentialsSchema,
      realm: { ...realmSchema, default: 'ldap' },
    },
    required: ['base_dn', 'ldap_uri'],
  },
  consumerSchema: {
    type: 'object',
    properties: { user_dn: { type: 'string', description: "The user's entry, exactly as `UID=USERNAME,BASE_DN`." } },
    required: ['user_dn'],
  },
  addressFields: ['ldap_uri'],
  credentialKey: (credential) => credential.user_dn,
  check: (config) => (directoryAt(config.ldap_uri, false, false) ? [] : [{ field: 'ldap_uri', cause: BAD_ADDRESS }]),

  create(config, scope) {
    const directory = directoryAt(config.ldap_uri, config.use_tls, config.tls_verify);
    if (!directory) throw new Error(`ldap_uri: ${BAD_ADDRESS}`);
    const authenticator = new Authenticator('Basic', config, scope, hideAuthorization);
    const missing = authenticator.refusal('Missing authorization in request');
    const malformed = authenticator.refusal('Invalid authorization in request');
    let openBinds = 0;

    const identify = async (ctx: Context, { username, password }: BasicCredentials): Promise<AuthResult> => {
      const dn = `${config.uid}=${escapeDnValue(username)},${config.base_dn}`;
      openBinds++;
      try {
        return ((await canBind(directory, dn, password)) && scope.consumers.find(ctx, dn)) || authenticator.invalidUser;
      } catch (error) {
        scope.log.warn({ route: ctx.route?.id, server: directory.url, cause: messageOf(error) }, 'an LDAP bind failed');
        return authenticator.invalidUser;
      } finally {
        openBinds--;
      }
    };

    return {
      rewrite(ctx) {
        const header = ctx.request.headers.get('authorization');
        if (header === undefined) return missing;
        const sent = parseBasic(header);
        if (sent === undefined) return malformed;
        if (openBinds >= MOST_OPEN_BINDS) return BUSY;
        return identify(ctx, sent).then((result) => authenticator.settle(ctx, result));
      },
    };
  },
});
