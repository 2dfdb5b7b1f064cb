import { compact } from '../../core/values.ts';
import type { IngressSettings } from './settings.ts';

/** As the sticky-cookie plugin takes it. With no `path`, that of the Ingress applies. */
export interface AffinityCookie {
  name: string;
  path?: string;
  domain?: string;
  same_site?: string;
  secure?: boolean;
  max_age?: number;
  expires?: number;
}

export const COOKIE_NAME = /^[\w!#%&'*+.^`|~-]+$/;
const TEN_YEARS = 315_360_000;

export function readAffinity(settings: IngressSettings): AffinityCookie | undefined {
  if (!settings.choice('affinity', ['cookie'])) return undefined;
  // No session moves while its pod answers, which both modes allow. One that fails over stays on its new pod.
  settings.choice('affinity-mode', ['balanced', 'persistent']);
  if (settings.flag('session-cookie-change-on-failure') === false)
    settings.warn(
      'session-cookie-change-on-failure',
      'has no effect: a session that fails over stays on its new pod; remove it',
    );
  return compact({
    name: settings.matching('session-cookie-name', COOKIE_NAME, 'the name of a cookie') ?? 'INGRESSCOOKIE',
    path: settings.matching('session-cookie-path', /^\/[!-:<-~]*$/, 'a path'),
    domain: settings.matching('session-cookie-domain', /^[\w.-]+$/, 'a domain'),
    same_site: settings.choice('session-cookie-samesite', ['None', 'Lax', 'Strict']),
    secure: settings.flag('session-cookie-secure'),
    max_age: settings.integer('session-cookie-max-age', 0, TEN_YEARS),
    expires: settings.integer('session-cookie-expires', 0, TEN_YEARS),
  });
}

/** A browser would never match a pattern, so the whole site stands in for one. */
export function cookiePathFor(settings: IngressSettings, path: string, isRegex: boolean): string {
  if (!isRegex || !/[\\^$.|?*+()[\]{}]/.test(path))
    return path.replace(/[^!-:<-~]+/gu, (text) => encodeURIComponent(Buffer.from(text).toString())) || '/';
  settings.warn('session-cookie-path', 'is not set and the path is a regex, so the cookie gets Path=/; set it');
  return '/';
}
