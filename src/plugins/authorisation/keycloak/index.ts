import { type Context, definePlugin, findArg, messageOf, type Reply, reply } from '../../../sdk/index.ts';
import { checkServiceUrl } from '../../kit/service-call.ts';
import { Realm } from './realm.ts';
import { keycloakSchema } from './schema.ts';

const ADDRESS_FIELDS = ['discovery', 'token_endpoint', 'resource_registration_endpoint'] as const;
const LONGEST_FORM = 64 * 1024;
const FORM = /^application\/x-www-form-urlencoded\s*(?:;|$)/i;
const JSON_TYPE = { 'Content-Type': 'application/json' };

const MISSING = reply(401, { message: 'Missing JWT token in request' });
const NO_PERMISSIONS = reply(403, '{"error":"access_denied","error_description":"not_authorized"}', JSON_TYPE);
const GRANT_REFUSED = reply(401, { message: 'Could not decode JSON from response.' });
const GRANT_FAILED = reply(401, { message: 'Accessing token endpoint URL failed.' });

const withScope = (permission: string, scope: string): string =>
  `${permission}${permission.includes('#') ? ', ' : '#'}${scope}`;

export const authzKeycloak = definePlugin({
  name: 'authz-keycloak',
  version: 0.1,
  priority: 2000,
  controlsAccess: true,
  description: "Asks Keycloak's authorisation services whether a bearer token has the permissions for a request.",
  schema: keycloakSchema,
  secretFields: ['client_secret'],
  addressFields: ADDRESS_FIELDS,

  *check(config) {
    for (const field of ADDRESS_FIELDS) if (config[field]) yield* checkServiceUrl(field, config[field]);
    if (!config.lazy_load_paths) return;
    if (!config.discovery && !config.resource_registration_endpoint)
      yield { field: 'lazy_load_paths', cause: 'needs discovery or resource_registration_endpoint' };
    if (config.permissions.length > 0)
      yield { field: 'permissions', cause: 'has no effect together with lazy_load_paths', severity: 'warning' };
  },

  create(config, { log }) {
    const { access_denied_redirect_uri, password_grant_token_generation_incoming_uri: grantTarget } = config;
    const realm = new Realm(config);
    const redirected = access_denied_redirect_uri && reply(307, undefined, { Location: access_denied_redirect_uri });

    function failed(ctx: Context, error: unknown, refusal: Reply): Reply {
      log.error({ route: ctx.route?.id, cause: messageOf(error) }, 'a call to Keycloak failed');
      return refusal;
    }

    async function grantByPassword(ctx: Context): Promise<Reply> {
      const form = (await ctx.request.readBody(Math.min(config.max_req_body_size, LONGEST_FORM))).toString('latin1');
      const [username, password] = [findArg(form, 'username'), findArg(form, 'password')];
      if (username === undefined) return reply(422, { message: 'username is missing.' });
      if (password === undefined) return reply(422, { message: 'password is missing.' });
      try {
        const { status, body } = await realm.grant({ grant_type: 'password', username, password });
        return status === 200 ? reply(200, body, { ...JSON_TYPE, 'Cache-Control': 'no-store' }) : GRANT_REFUSED;
      } catch (error) {
        return failed(ctx, error, GRANT_FAILED);
      }
    }

    async function authorise({ request }: Context, token: string): Promise<Reply | undefined> {
      const wanted = config.lazy_load_paths ? await realm.resourcesAt(request.path) : config.permissions;
      if (wanted.length === 0 && config.policy_enforcement_mode === 'ENFORCING') return redirected || NO_PERMISSIONS;
      const permissions = config.http_method_as_scope ? wanted.map((one) => withScope(one, request.method)) : wanted;
      const { status, body } = await realm.decide(/^bearer /i.test(token) ? token : `Bearer ${token}`, permissions);
      if (status < 300) return undefined;
      if (status < 400) throw new Error(`the token endpoint answered ${status}`);
      return (status === 403 && redirected) || reply(status, body, JSON_TYPE);
    }

    return {
      access(ctx) {
        const { method, target, headers } = ctx.request;
        if (target === grantTarget && method === 'POST' && FORM.test(headers.get('content-type') ?? ''))
          return grantByPassword(ctx);
        const [token, another] = headers.getAll('authorization');
        if (token === undefined) return MISSING;
        // A second header would reach the backend unverified.
        if (another !== undefined) return reply(400);
        return authorise(ctx, token).catch((error: unknown) => failed(ctx, error, reply(503)));
      },
    };
  },
});
