import { type Context, definePlugin, messageOf, type Reply, reply } from '../../../sdk/index.ts';
import { type BasicCredentials, parseBasic } from '../../kit/basic-credentials.ts';
import { SuppliedHeaders } from '../../kit/supplied-headers.ts';
import { realmSchema } from '../authenticator.ts';
import { BAD_ADDRESS, BUSY, type Directory, directoryAt, MOST_OPEN_BINDS } from './directory.ts';
import { UserSearch } from './user-search.ts';

/** RFC 4512, section 2.5: a name or an OID, then options. */
const ATTRIBUTE = '^(?:[A-Za-z][A-Za-z0-9-]*|(?:0|[1-9][0-9]*)(?:\\.(?:0|[1-9][0-9]*))+)(?:;[A-Za-z0-9-]+)*$';
const CREDENTIAL_HEADERS = ['proxy-authorization', 'authorization'];
const SUPPLIED = new SuppliedHeaders(['X-Authenticated-Groups']);

const short = { type: 'string', minLength: 1, maxLength: 256 } as const;
const long = { type: 'string', minLength: 1, maxLength: 4096 } as const;

interface Address {
  ldap_uri: string;
  use_ldaps: boolean;
  use_starttls: boolean;
  ssl_verify: boolean;
}

function directoryOf({ ldap_uri, use_ldaps, use_starttls, ssl_verify }: Address): Directory | undefined {
  const scheme = use_ldaps || ldap_uri.startsWith('ldaps://') ? 'ldaps' : 'ldap';
  return directoryAt(`${scheme}://${ldap_uri.replace(/^ldaps?:\/\//, '')}`, use_starttls, ssl_verify);
}

export const ldapAuthAdvanced = definePlugin({
  name: 'ldap-auth-advanced',
  version: 0.1,
  priority: 2541,
  type: 'auth',
  description: "LDAP authentication that searches the directory for the user, and then binds with the user's password.",
  schema: {
    type: 'object',
    properties: {
      ldap_uri: { ...short, description: 'The server, as `host[:port]`.' },
      use_ldaps: { type: 'boolean', default: false, description: 'Connect with TLS, by default to port 636.' },
      use_starttls: { type: 'boolean', default: false, description: 'Encrypt the connection with StartTLS.' },
      ssl_verify: { type: 'boolean', default: true, description: "Verify the server's certificate." },
      timeout: {
        type: 'integer',
        minimum: 1,
        maximum: 60000,
        default: 10000,
        description: 'The timeout for the search and the binds together, in milliseconds.',
      },
      keepalive: { type: 'boolean', default: true, description: 'Reuse connections.' },
      keepalive_timeout: {
        type: 'integer',
        minimum: 1000,
        default: 60000,
        description: 'Milliseconds that a connection may idle.',
      },
      keepalive_pool_size: {
        type: 'integer',
        minimum: 1,
        default: 5,
        description: 'Idle connections that a thread keeps, up to 256.',
      },
      keepalive_pool_name: { ...short, description: 'It has no effect: each configuration has a pool of its own.' },
      base_dn: { ...long, description: 'The entry under which to search, at any depth.' },
      attribute: {
        type: 'string',
        maxLength: 256,
        pattern: ATTRIBUTE,
        default: 'cn',
        description: 'The attribute that holds the username.',
      },
      bind_dn: { ...long, description: 'The account that searches. Without it, the search is anonymous.' },
      ldap_password: { ...long, description: "That account's password." },
      size_limit: { type: 'integer', minimum: 2, default: 2, description: 'The most entries that a search returns.' },
      time_limit: {
        type: 'integer',
        minimum: 0,
        default: 5,
        description: "Seconds that the server may search. 0 is the server's own limit.",
      },
      consumer_required: {
        type: 'boolean',
        default: true,
        description: "Admit only a consumer whose `user_dn` is the entry's. If false, no consumer is identified.",
      },
      header_type: {
        type: 'string',
        enum: ['ldap', 'basic'],
        default: 'ldap',
        description: 'The scheme that comes before `USERNAME:PASSWORD` in base64.',
      },
      realm: { ...realmSchema, default: 'ldap' },
    },
    required: ['ldap_uri', 'base_dn'],
    dependencies: { bind_dn: ['ldap_password'] },
  },
  consumerSchema: {
    type: 'object',
    properties: { user_dn: { ...long, description: "The user's entry, exactly as the server spells it." } },
    required: ['user_dn'],
  },
  secretFields: ['ldap_password'],
  addressFields: ['ldap_uri'],
  credentialKey: (credential) => credential.user_dn,

  *check(config) {
    if (!directoryOf(config)) yield { field: 'ldap_uri', cause: BAD_ADDRESS };
    if (config.use_ldaps && config.use_starttls)
      yield { field: 'use_starttls', cause: 'cannot be combined with use_ldaps' };
    if (config.ldap_password !== undefined && config.bind_dn === undefined)
      yield { field: 'ldap_password', cause: 'has no effect without bind_dn', severity: 'warning' };
    if (config.keepalive_pool_name === undefined) return;
    const cause = 'has no effect: each configuration has a pool of its own';
    yield { field: 'keepalive_pool_name', cause, severity: 'warning' };
  },

  create(config, { consumers, log }) {
    const directory = directoryOf(config);
    if (!directory) throw new Error(`ldap_uri: ${BAD_ADDRESS}`);
    const search = new UserSearch(directory, config);
    const challenge = `${config.header_type === 'basic' ? 'Basic' : 'ldap'} realm="${config.realm}"`;
    const refused = reply(401, { message: 'Authorization required' }, { 'WWW-Authenticate': challenge });
    let openBinds = 0;

    const identify = async (ctx: Context, sent: BasicCredentials): Promise<Reply | undefined> => {
      openBinds++;
      try {
        const dn = await search.authenticate(sent);
        if (dn === undefined) return refused;
        if (!config.consumer_required) return undefined;
        const holder = consumers.find(ctx, dn);
        if (holder === undefined) return refused;
        ctx.authenticate(holder);
        return undefined;
      } catch (error) {
        log.error({ route: ctx.route?.id, server: directory.url, cause: messageOf(error) }, 'an LDAP search failed');
        return reply(500);
      } finally {
        openBinds--;
      }
    };

    return {
      credentialNames: { headers: CREDENTIAL_HEADERS, args: [] },
      rewrite(ctx) {
        const { headers } = ctx.request;
        SUPPLIED.removeFrom(headers);
        const offered = CREDENTIAL_HEADERS.map((name) => parseBasic(headers.get(name) ?? '', config.header_type));
        const sent = offered.find((one) => one?.username);
        if (sent === undefined) return refused;
        return openBinds >= MOST_OPEN_BINDS ? BUSY : identify(ctx, sent);
      },
      dispose: () => search.close(),
    };
  },
});
