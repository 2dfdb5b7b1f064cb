// Headers that are added to requests and replies, and the other changes to replies.
import { notFound } from '../../core/ids.ts';
import { readsConfigMaps } from '../../core/options.ts';
import type { Name } from './names.ts';
import type { ClientCertificates } from './notes.ts';
import type { PluginRequest } from './plugin-set.ts';
import { dataOf, type IngressSettings } from './settings.ts';
import { convertVariables, plainText } from './variables.ts';

const CORS_METHODS = 'GET, PUT, POST, DELETE, PATCH, OPTIONS';
const CORS_HEADERS =
  'DNT,Keep-Alive,User-Agent,X-Requested-With,If-Modified-Since,Cache-Control,Content-Type,Range,Authorization';
const ORIGIN = /^(\*|null|[a-z][a-z\d+.-]*:\/\/(\*\.)?[a-z\d.-]+(:\d+)?)$/i;
const NAMES = /^[\w*, \n-]+$/;
const GZIP_TYPES =
  'application/atom+xml application/javascript application/x-javascript application/json application/rss+xml application/vnd.ms-fontobject application/x-font-ttf application/x-web-app-manifest+json application/xhtml+xml application/xml font/opentype image/svg+xml image/x-icon text/css text/javascript text/plain text/x-component';

/** The headers in the ConfigMap that a setting names. */
export function headersIn(settings: IngressSettings, name: Name): Record<string, string> {
  const named = settings.reference(name, 'ConfigMap');
  if (!named) return {};
  const configMap = settings.job.lookup.resource('ConfigMap', named.namespace, named.name);
  const label = readsConfigMaps(settings.job.options) ? '' : ', with the label portico.dev/watch';
  const missing = `${notFound('ConfigMap', named.namespace, named.name)}; create it${label}`;
  if (!configMap && settings.isAnnotated(name)) settings.closeUntilResolved(name, missing);
  else if (!configMap) settings.job.unresolved(settings.field(name), missing);
  const convert = (text: string): string =>
    name === 'custom-headers' ? plainText(text) : convertVariables(settings, name, text).template;
  return Object.fromEntries([...dataOf(configMap)].map(([header, text]) => [header, convert(text)]));
}

/** Each is always set, so that a client's own copy is dropped. */
export function certificateHeaders(certificates: ClientCertificates | undefined): Record<string, string> {
  if (!certificates) return {};
  return {
    'ssl-client-verify': '$ssl_client_verify',
    'ssl-client-subject-dn': '$ssl_client_s_dn',
    'ssl-client-issuer-dn': '$ssl_client_i_dn',
    'ssl-client-cert': certificates.passesCertificate ? '$ssl_client_escaped_cert' : '',
  };
}

/** nginx drops every name with an underscore, so no other spelling of a certificate's header may pass either. */
export function suppliedHeaders(
  settings: IngressSettings,
  certificates: ClientCertificates | undefined,
): PluginRequest {
  const config = {
    also_drop: certificates && Object.keys(certificateHeaders(certificates)),
    keep_server: settings.flag('allow-backend-server-header'),
  };
  return { plugin: 'nginx-headers', from: 'auth-tls-secret', config };
}

function requestId(settings: IngressSettings): PluginRequest | undefined {
  if (settings.flag('generate-request-id') === false) return undefined;
  const range_id = { length: 32, char_set: '0123456789abcdef' };
  const config = { header_name: 'X-Request-ID', include_in_response: false, algorithm: 'range_id', range_id };
  return { plugin: 'request-id', from: 'generate-request-id', config };
}

function hsts(settings: IngressSettings): PluginRequest | undefined {
  if (settings.flag('hsts') === false) return undefined;
  const config = {
    max_age: settings.integer('hsts-max-age'),
    include_subdomains: settings.flag('hsts-include-subdomains'),
    preload: settings.flag('hsts-preload'),
  };
  return { plugin: 'hsts', from: 'hsts', config };
}

function cors(settings: IngressSettings): PluginRequest | undefined {
  if (!settings.flag('enable-cors')) return undefined;
  const names = (name: Name): string | undefined =>
    settings.matching(name, NAMES, 'a list of names with commas')?.replaceAll('\n', ' ');
  const origins = (settings.list('cors-allow-origin') ?? ['*']).filter((origin) => {
    if (!ORIGIN.test(origin))
      settings.warn(
        'cors-allow-origin',
        `${JSON.stringify(origin)} is left out; write it as scheme://host or scheme://host:port`,
      );
    return ORIGIN.test(origin);
  });
  const config = {
    origins,
    methods: names('cors-allow-methods') ?? CORS_METHODS,
    headers: names('cors-allow-headers') ?? CORS_HEADERS,
    expose_headers: names('cors-expose-headers'),
    credentials: settings.flag('cors-allow-credentials') ?? true,
    max_age: settings.integer('cors-max-age') ?? 1_728_000,
  };
  return { plugin: 'cors-headers', from: 'enable-cors', config };
}

function replyHeaders(settings: IngressSettings): PluginRequest | undefined {
  const custom = headersIn(settings, 'custom-headers');
  const allowed = settings.list('global-allowed-response-headers')?.map((name) => name.toLowerCase());
  for (const name of Object.keys(custom)) {
    if (allowed && !allowed.includes(name.toLowerCase()))
      settings.error('custom-headers', `sets ${name}; add it to global-allowed-response-headers, or remove it`);
  }
  const set = { ...headersIn(settings, 'add-headers'), ...custom };
  const remove = settings.list('hide-headers')?.filter((name) => !Object.hasOwn(set, name)) ?? [];
  const headers = { ...(Object.keys(set).length > 0 && { set }), ...(remove.length > 0 && { remove }) };
  if (Object.keys(headers).length === 0) return undefined;
  const from = settings.isAnnotated('custom-headers') ? 'custom-headers' : 'add-headers';
  return { plugin: 'response-rewrite', from, sources: { 'headers.remove': 'hide-headers' }, config: { headers } };
}

/** `~` starts a regex, and `~*` one that ignores case. */
function replacement(settings: IngressSettings, name: Name, from: string, to: string): object | undefined {
  const [, ignoresCase, pattern] = /^~(\*?)(.+)$/.exec(from) ?? [];
  if (pattern === undefined)
    return { from: convertVariables(settings, name, from).template, to: convertVariables(settings, name, to).template };
  if (!/\$\{?[a-z_]/i.test(to)) return { from: ignoresCase ? `(?i)${pattern}` : pattern, to, regex: true };
  settings.warn(name, 'has no effect, since it has both a regex and variables; use one or the other');
  return undefined;
}

function cookieReplacement(settings: IngressSettings, name: Name): object | undefined {
  const [from, to] =
    settings.matching(name, /^(off|\S+\s+\S+)$/, '"off", or the old value and the new one')?.split(/\s+/) ?? [];
  return from && to ? replacement(settings, name, from, to) : undefined;
}

function reverseRewrite(settings: IngressSettings): PluginRequest | undefined {
  const [from = 'off', to = 'off'] = [settings.text('proxy-redirect-from'), settings.text('proxy-redirect-to')];
  if (from === 'default' || (from === 'off') !== (to === 'off'))
    settings.warn('proxy-redirect-from', 'has no effect; give the old URL here, and the new one in proxy-redirect-to');
  const isPair = from !== 'off' && from !== 'default' && to !== 'off';
  const config = {
    location: isPair ? replacement(settings, 'proxy-redirect-from', from, to) : undefined,
    cookie_domain: cookieReplacement(settings, 'proxy-cookie-domain'),
    cookie_path: cookieReplacement(settings, 'proxy-cookie-path'),
  };
  if (!Object.values(config).some(Boolean)) return undefined;
  return {
    plugin: 'reverse-rewrite',
    from: 'proxy-redirect-from',
    sources: { cookie_domain: 'proxy-cookie-domain', cookie_path: 'proxy-cookie-path' },
    config,
  };
}

function typesIn(list: string): string[] | '*' {
  const types = list.split(/\s+/);
  return types.includes('*') ? '*' : [...new Set(['text/html', ...types])];
}

function gzip(settings: IngressSettings): PluginRequest | undefined {
  if (!settings.flag('use-gzip')) return undefined;
  const config = {
    types: typesIn(settings.text('gzip-types') ?? GZIP_TYPES),
    comp_level: settings.integer('gzip-level', 1, 9),
    min_length: settings.integer('gzip-min-length', 1) ?? 256,
    vary: true,
  };
  return { plugin: 'gzip', from: 'use-gzip', config };
}

function brotli(settings: IngressSettings): PluginRequest | undefined {
  if (!settings.flag('enable-brotli') || !settings.hasPlugin('brotli', 'enable-brotli')) return undefined;
  const config = {
    types: typesIn(settings.text('brotli-types') ?? `application/xml+rss ${GZIP_TYPES}`),
    comp_level: settings.integer('brotli-level', 0, 11) ?? 4,
    min_length: Math.max(settings.integer('brotli-min-length') ?? 20, 1),
    vary: true,
  };
  return { plugin: 'brotli', from: 'enable-brotli', config };
}

export const HEADER_FAMILIES = [requestId, hsts, cors, replyHeaders, reverseRewrite, gzip, brotli];
