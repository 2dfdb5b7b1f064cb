// Basic and digest auth, external auth, and how `satisfy` joins them with the address lists.
import type { JsonObject } from '../../../base/json.ts';
import { secretValues } from '../../../model/kubernetes/secret.ts';
import { notFound } from '../../core/ids.ts';
import { type AddressRules, addressRestriction, admittedBy } from './access.ts';
import { headersIn } from './headers.ts';
import { buildRequested, type PluginRequest } from './plugin-set.ts';
import type { IngressSettings } from './settings.ts';
import { convertVariables, templateOf } from './variables.ts';

const SECONDS: Record<string, number> = { ms: 0.001, s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };
const USUAL_CACHING = { 200: 300, 202: 300, 401: 300 };

export interface Guards {
  all: JsonObject;
  /** For the paths that need no auth. */
  withoutAuth: JsonObject;
}

function usersOf(settings: IngressSettings): string | undefined {
  const type = settings.text('auth-secret-type') ?? 'auth-file';
  if (type !== 'auth-file' && type !== 'auth-map') settings.error('auth-secret-type', 'must be auth-file or auth-map');
  if (!settings.text('auth-secret'))
    settings.error('auth-secret', 'is required with auth-type; name the Secret that has the users');
  const named = settings.reference('auth-secret', 'Secret');
  if (!named) return undefined;
  const secret = settings.job.lookup.resource('Secret', named.namespace, named.name);
  const values = secret && secretValues(secret);
  if (values && type === 'auth-map') return [...values].map(([user, hash]) => `${user}:${hash.trim()}`).join('\n');
  const users = values?.get('auth');
  if (!values)
    settings.closeUntilResolved('auth-secret', `${notFound('Secret', named.namespace, named.name)}; create it`);
  else if (users === undefined)
    settings.closeUntilResolved(
      'auth-secret',
      `Secret ${named.namespace}/${named.name} has no key "auth"; put the htpasswd lines there`,
    );
  return users;
}

function passwordAuth(settings: IngressSettings): PluginRequest | undefined {
  const type = settings.text('auth-type');
  if (type !== 'basic' && type !== 'digest') {
    if (type !== undefined) settings.error('auth-type', 'must be basic or digest');
    return undefined;
  }
  const plugin = type === 'basic' ? 'htpasswd-auth' : 'digest-auth';
  const config = { users: usersOf(settings) ?? '', realm: settings.text('auth-realm') };
  return { plugin, from: 'auth-secret', sources: { realm: 'auth-realm' }, config };
}

/** `200 202 10m, 401 5m`. An item with no status is for 200, 301 and 302. */
function parseCaching(text: string): Record<string, number> | undefined {
  const caching: Record<string, number> = {};
  for (const item of text.split(',')) {
    const words = item.trim().split(/\s+/);
    const isStatus = (word: string): boolean => /^([1-5]\d\d|any)$/.test(word);
    const [statuses, times] = [words.filter(isStatus), words.filter((word) => !isStatus(word)).join('')];
    if (!/^(\d{1,9}(ms|[smhdw]))+$/.test(times)) return undefined;
    let seconds = 0;
    for (const [, amount, unit = ''] of times.matchAll(/(\d+)(\D+)/g)) seconds += Number(amount) * (SECONDS[unit] ?? 0);
    for (const status of statuses.length > 0 ? statuses : ['200', '301', '302']) caching[status] ??= seconds;
  }
  return caching;
}

function caching(settings: IngressSettings, prefix: 'auth' | 'global-auth'): JsonObject {
  const text = settings.text(`${prefix}-cache-key`);
  const key = text === undefined ? undefined : convertVariables(settings, `${prefix}-cache-key`, text);
  // With a part of the key missing, one client's answer could admit another.
  if (!key?.isWhole) return {};
  const given = settings.parsed(
    `${prefix}-cache-duration`,
    'statuses and a time, such as "200 202 10m, 401 5m"',
    parseCaching,
  );
  return { cache_key: key.template, cache_seconds: given ?? USUAL_CACHING };
}

function externalAuth(settings: IngressSettings): PluginRequest | undefined {
  const usesGlobal = settings.flag('enable-global-auth') !== false;
  const prefix = settings.isAnnotated('auth-url') || !usesGlobal ? 'auth' : 'global-auth';
  const url = templateOf(settings, `${prefix}-url`);
  if (url === undefined) return undefined;
  const redirect = templateOf(settings, `${prefix}-request-redirect`);
  const method = settings.text(`${prefix}-method`)?.toUpperCase();
  const config = {
    url,
    method,
    extra_headers: {
      'X-Sent-From': 'nginx-ingress-controller',
      ...(method && { 'X-Original-URI': '$request_uri' }),
      ...(redirect && { 'X-Auth-Request-Redirect': redirect }),
      ...headersIn(settings, 'auth-proxy-set-headers'),
    },
    upstream_headers: settings.list(`${prefix}-response-headers`),
    signin_url: templateOf(settings, `${prefix}-signin`),
    signin_param: settings.text(`${prefix}-signin-redirect-param`),
    always_set_cookie: settings.flag(`${prefix}-always-set-cookie`),
    ssl_verify: false,
    ...caching(settings, prefix),
  };
  const sources: PluginRequest['sources'] = {
    method: `${prefix}-method`,
    extra_headers: 'auth-proxy-set-headers',
    upstream_headers: `${prefix}-response-headers`,
    signin_param: `${prefix}-signin-redirect-param`,
  };
  return { plugin: 'external-auth', from: `${prefix}-url`, sources, config };
}

export function buildGuards(settings: IngressSettings, rules: AddressRules): Guards {
  const [password, external] = [passwordAuth(settings), externalAuth(settings)];
  const withoutAuth = buildRequested(settings, [addressRestriction(rules)]);
  if (settings.choice('satisfy', ['all', 'any']) !== 'any' || !(password || external)) {
    return { withoutAuth, all: { ...withoutAuth, ...buildRequested(settings, [password, external]) } };
  }
  const byAddress = rules.allowed ? [allOf(admittedBy(rules.allowed, rules.denied))] : [];
  const byPassword = password ? [['htpasswd_user', '~~', '.']] : [];
  if (password) Object.assign(password.config, { skip_if: anyOf(byAddress), optional: external !== undefined });
  if (external) external.config.skip_if = anyOf([...byAddress, ...byPassword]);
  const blocking = addressRestriction({ ...rules, allowed: undefined, denied: [] });
  return { withoutAuth, all: buildRequested(settings, [blocking, password, external]) };
}

const allOf = (tests: unknown[]): unknown => (tests.length === 1 ? tests[0] : ['AND', ...tests]);

function anyOf(tests: unknown[]): unknown[] | undefined {
  if (tests.length === 0) return undefined;
  return tests.length === 1 ? tests : [['OR', ...tests]];
}
