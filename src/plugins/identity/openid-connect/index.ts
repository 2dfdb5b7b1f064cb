import { type Awaitable, type Context, definePlugin, type Reply, reply } from '../../../sdk/index.ts';
import { SuppliedHeaders } from '../../kit/supplied-headers.ts';
import { Admission } from './admission.ts';
import { BearerVerifier, type Finding, takesBearerTokens } from './bearer.ts';
import { checkOidc } from './check.ts';
import { CodeFlow } from './code-flow.ts';
import { Provider } from './provider.ts';
import { RelyingParty } from './relying-party.ts';
import { oidcSchema } from './schema.ts';
import { Sessions } from './sessions.ts';
import { SigningKeys } from './signing-keys.ts';

const SUPPLIED = new SuppliedHeaders([
  'X-Access-Token',
  'X-Userinfo',
  'X-ID-Token',
  'X-Raw-ID-Token',
  'X-Refresh-Token',
]);
const BEARER = /^bearer +(.+)/i;
const BAD_AUTHORIZATION = reply(400);

export const openidConnect = definePlugin({
  name: 'openid-connect',
  version: 0.2,
  priority: 2599,
  controlsAccess: true,
  description: 'Single sign-on (SSO) with OpenID Connect (OIDC), and validation of OAuth 2.0 bearer tokens.',
  schema: oidcSchema,
  secretFields: [
    'client_secret',
    'client_rsa_private_key',
    'dpop.private_key',
    'session.secret',
    'session.redis.password',
    'proxy_opts.http_proxy_authorization',
    'proxy_opts.https_proxy_authorization',
  ],
  addressFields: [
    'discovery',
    'introspection_endpoint',
    'par.endpoint',
    'proxy_opts.http_proxy',
    'proxy_opts.https_proxy',
    'session.redis.host',
  ],
  check: checkOidc,

  create(config, scope) {
    const provider = new Provider(config);
    const keys = new SigningKeys(config, provider);
    const admission = new Admission(config);
    const bearer = takesBearerTokens(config) ? new BearerVerifier(config, provider, keys, scope.log) : undefined;
    const sessions = config.bearer_only || !config.session ? undefined : new Sessions(config, config.session);
    const party = new RelyingParty(config, provider, keys, scope.log);
    const flow = sessions && new CodeFlow(config, { provider, party, sessions, admission }, scope);

    function rewrite(ctx: Context): Awaitable<Reply | undefined> {
      const { headers } = ctx.request;
      const [authorization, another] = headers.getAll('authorization');
      const token = authorization === undefined ? headers.get('x-access-token') : BEARER.exec(authorization)?.[1];
      SUPPLIED.removeFrom(headers);
      // A second header would reach the backend unverified.
      if (bearer && (another !== undefined || authorization?.includes(' ') === false)) return BAD_AUTHORIZATION;
      if (!bearer || token === undefined) return flow ? flow.handle(ctx) : admission.challenge();
      const decide = (finding: Finding): Reply | undefined =>
        typeof finding === 'string' ? admission.challenge(finding) : admission.admitBearer(headers, token, finding);
      const finding = bearer.verify(token, headers);
      return finding instanceof Promise ? finding.then(decide) : decide(finding);
    }

    if (!sessions) return { rewrite };
    return { rewrite, header_filter: (ctx) => sessions.cookie.send(ctx), dispose: () => sessions.close() };
  },
});
