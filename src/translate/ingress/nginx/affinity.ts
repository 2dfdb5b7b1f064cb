import { compact } from '../../core/values.ts';
import type { Reading } from './reading.ts';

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

export function readAffinity(reading: Reading): AffinityCookie | undefined {
  if (!reading.choice('affinity', ['cookie'])) return undefined;
  // No session moves while its pod answers, which both modes allow. One that fails over stays on its new pod.
  reading.choice('affinity-mode', ['balanced', 'persistent']);
  if (reading.flag('session-cookie-change-on-failure') === false)
    reading.warn(
      'session-cookie-change-on-failure',
      'has no effect: a session that fails over stays on its new pod; remove it',
    );
  return compact({
    name: reading.matching('session-cookie-name', COOKIE_NAME, 'the name of a cookie') ?? 'INGRESSCOOKIE',
    path: reading.matching('session-cookie-path', /^\/[!-:<-~]*$/, 'a path'),
    domain: reading.matching('session-cookie-domain', /^[\w.-]+$/, 'a domain'),
    same_site: reading.choice('session-cookie-samesite', ['None', 'Lax', 'Strict']),
    secure: reading.flag('session-cookie-secure'),
    max_age: reading.integer('session-cookie-max-age', 0, TEN_YEARS),
    expires: reading.integer('session-cookie-expires', 0, TEN_YEARS),
  });
}

/** A browser would never match a pattern, so the whole site stands in for one. */
export function cookiePathFor(reading: Reading, path: string, isRegex: boolean): string {
  if (!isRegex || !/[\\^$.|?*+()[\]{}]/.test(path))
    return path.replace(/[^!-:<-~]+/gu, (text) => encodeURIComponent(Buffer.from(text).toString())) || '/';
  reading.warn('session-cookie-path', 'is not set and the path is a regex, so the cookie gets Path=/; set it');
  return '/';
}
