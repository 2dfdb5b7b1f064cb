// What becomes of a request's address: redirects and rewrites. A route has at most one redirect.
import type { JsonObject } from '../../../base/json.ts';
import type { ServiceBackend } from '../../core/upstream-request.ts';
import { compact } from '../../core/values.ts';
import type { Name } from './names.ts';
import type { PluginRequest } from './plugin-set.ts';
import type { IngressSettings } from './settings.ts';
import { templateOf } from './variables.ts';

/** After a CORS preflight, and before limits and guards. */
const PRIORITY = 3900;
const IS_URL = /^(https?|\$\{scheme\}):\/\//;
const CAPTURE = /\$(\d)/g;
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

export function fixedRedirect(settings: IngressSettings): PluginRequest | undefined {
  for (const [name, usual, highest] of [
    ['temporal-redirect', 302, 307],
    ['permanent-redirect', 301, 308],
  ] as const) {
    const url = templateOf(settings, name);
    if (url === undefined) continue;
    if (IS_URL.test(url)) return redirectTo(name, url, settings.integer(`${name}-code`, 300, highest) ?? usual);
    settings.warn(name, 'is passed over, so nothing is redirected; start it with http:// or https://');
  }
  return undefined;
}

/** A target that is a URL gives a redirect, and any other gives members of proxy-rewrite. */
export function rewriteFor(
  settings: IngressSettings,
  path: string,
  backend: ServiceBackend | undefined,
): { redirect?: PluginRequest; rewrite?: JsonObject } {
  const written = templateOf(settings, 'rewrite-target', backend) ?? '';
  const isUrl = IS_URL.test(written);
  const target = written.replace(CAPTURE, '${$1}');
  const hasVariables = /\$\{[a-z_]/i.test(target);
  if (hasVariables && /\$\{\d/.test(target))
    settings.error('rewrite-target', 'has both captures and variables; use one or the other');
  // The pattern takes the whole path, since only what it matches is replaced.
  const byPattern = { regex_uri: [`(?i)^(?:${path})[\\s\\S]*`, target] };
  if (isUrl)
    return {
      redirect: redirect('rewrite-target', {
        ...(hasVariables ? { uri: target } : byPattern),
        append_query_string: true,
      }),
    };
  return { rewrite: hasVariables ? { uri: target } : byPattern };
}
