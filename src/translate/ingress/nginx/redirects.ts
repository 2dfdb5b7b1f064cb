// What becomes of a request's address: redirects and rewrites. A route has at most one redirect.
import type { JsonObject } from '../../../base/json.ts';
import { compact } from '../../core/values.ts';
import type { Name } from './names.ts';
import type { PluginRequest } from './plugin-set.ts';
import type { IngressSettings } from './settings.ts';
import { CAPTURED, type Scope, templateOf } from './variables.ts';

/** After a CORS preflight, and before limits and guards. */
const PRIORITY = 3900;
const IS_URL = /^(https?|\$\{(scheme|http_x_forwarded_proto)\}):\/\//;
const NUMBERED_CAPTURE = new RegExp(String.raw`\$\{${CAPTURED}(\d)\}`, 'g');
/** The engine sets this header, unless a trusted proxy has. */
export const IS_PLAIN_HTTP = [['http_x_forwarded_proto', '!', '~*', '^https']];

function redirect(from: Name, config: JsonObject, filter?: unknown[]): PluginRequest {
  return { plugin: 'redirect', from, config: { ...config, _meta: compact({ priority: PRIORITY, filter }) } };
}

export const redirectTo = (from: Name, uri: string, ret_code: number): PluginRequest =>
  redirect(from, { uri, ret_code });

export const redirectCode = (settings: IngressSettings): number =>
  Number(settings.choice('http-redirect-code', ['301', '302', '307', '308']) ?? 308);

export function toHttps(settings: IngressSettings): PluginRequest {
  return redirect(
    'ssl-redirect',
    { uri: 'https://$host$request_uri', ret_code: redirectCode(settings) },
    IS_PLAIN_HTTP,
  );
}

/** nginx puts the scheme and host before a path. */
function locationOf(settings: IngressSettings, path: string): string {
  if (!settings.flag('relative-redirects')) return `\${http_x_forwarded_proto}://\${host}${path}`;
  // The redirect plugin takes no location of one character.
  return path === '/' ? '/.' : path;
}

export function fixedRedirect(settings: IngressSettings, scope?: Scope): PluginRequest | undefined {
  for (const [name, usual, highest] of [
    ['temporal-redirect', 302, 307],
    ['permanent-redirect', 301, 308],
  ] as const) {
    const written = templateOf(settings, name, scope);
    if (written === undefined) continue;
    // ingress-nginx demands a URL only of a temporal one.
    const isPath = name === 'permanent-redirect' && written.startsWith('/');
    const url = isPath ? locationOf(settings, written) : written;
    if (isPath || IS_URL.test(url))
      return redirectTo(name, url, settings.integer(`${name}-code`, 300, highest) ?? usual);
    settings.warn(name, 'is ignored, so nothing is redirected; start it with http:// or https://');
  }
  return undefined;
}

export const addSlash = (settings: IngressSettings): PluginRequest =>
  redirect('relative-redirects', { uri: locationOf(settings, '${uri}/'), ret_code: 301, append_query_string: true });

const anchored = (regex: string): string => `(?i)^(?:${regex})`;

/** Needed only if one of the plugins reads a capture as a variable. */
export function capturesFor(
  { regex }: Scope,
  readers: readonly (PluginRequest | undefined)[],
): PluginRequest | undefined {
  if (regex === undefined || !JSON.stringify(readers).includes(`\${${CAPTURED}`)) return undefined;
  return { plugin: 'path-captures', from: 'use-regex', config: { regex: anchored(regex) } };
}

/** A target that is a URL gives a redirect, and any other gives members of proxy-rewrite. */
export function rewriteFor(
  settings: IngressSettings,
  scope: Scope,
): { redirect?: PluginRequest; rewrite?: JsonObject } {
  const target = templateOf(settings, 'rewrite-target', scope) ?? '';
  const replacement = target.replace(NUMBERED_CAPTURE, '${$1}');
  // The pattern takes the whole path, since only what it matches is replaced.
  const config = /\$\{[a-z_]/i.test(replacement)
    ? { uri: target }
    : { regex_uri: [`${anchored(scope.regex ?? '')}[\\s\\S]*`, replacement] };
  if (!IS_URL.test(target)) return { rewrite: config };
  return { redirect: redirect('rewrite-target', { ...config, append_query_string: true }) };
}
