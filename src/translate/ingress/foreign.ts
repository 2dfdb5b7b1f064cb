// Annotations that neither dialect reads: other controllers', and misspelt ones.
import { suggestion } from '../../base/spelling.ts';
import type { Translation } from '../core/translation.ts';
import { APISIX_ANNOTATIONS, APISIX_GUARDS, APISIX_PREFIX } from './apisix/names.ts';
import { KNOWN_ANNOTATIONS, NGINX_GUARDS } from './nginx/names.ts';
import { prefixOf, refuseGuard, waiverFor } from './nginx/settings.ts';
import { isInUse } from './nginx/unsupported.ts';

/** ingress-nginx's first prefix, which its `--annotations-prefix` can bring back. */
const LEGACY_PREFIX = 'ingress.kubernetes.io/';
const CONTROLLER_PREFIX =
  /ingress|nginx|apisix|traefik|haproxy|konghq|contour|higress|appprotect|zalando\.org|getambassador/i;
/** Written by Google's controller, as a status. */
const STATUS_NAME = /^(backends|(https-)?(forwarding-rule|target-proxy)|url-map|ssl-cert|static-ip)$/;

const ADDRESS_LIST = /(allow|white|deny|block|black)-?list|source-range/i;
/** How controllers name what limits access, or attaches something that can. */
// biome-ignore format: one family a line
const GUARD_WORDS = new RegExp([
  ADDRESS_LIST.source, 'inbound-cidrs', 'security-groups', 'allowed_',
  '(^|[-.])o?auth(n|z|entication)?(-(?!realm)|$)', 'jwt', 'oidc', 'client-ca', '^policy$', '^policies$',
  'middlewares', 'entrypoints', 'tls\\.options', '^plugins$', '^methods$', '^headers\\.', 'skipper-(filter|predicate)',
  'snippet', '^config-backend$', 'waf', 'modsecurity', 'app-protect', 'rate-?limit', '^limit-(rps|rpm|req-rate|connections)',
].join('|'), 'i');

const APISIX_NAMES: ReadonlySet<string> = new Set(APISIX_ANNOTATIONS);
const GUARDS: readonly string[] = [...NGINX_GUARDS, ...APISIX_GUARDS];
const ALL_NAMES = [...KNOWN_ANNOTATIONS, ...APISIX_ANNOTATIONS];

/** The nearest known name decides, but for what reads as an address list. */
function isMisspeltGuard(name: string): boolean {
  if (ADDRESS_LIST.test(name)) return true;
  const nearest = suggestion(name, ALL_NAMES);
  return nearest === '' ? GUARD_WORDS.test(name) : nearest === suggestion(name, GUARDS);
}

/** Whether the annotation is meant for an ingress controller. A guard's own name says so under any prefix. */
function isForController(prefix: string, name: string): boolean {
  if (prefix === LEGACY_PREFIX) return !STATUS_NAME.test(name);
  return CONTROLLER_PREFIX.test(prefix) || GUARDS.includes(name);
}

/**
 * Reports each, and returns why the Ingress is closed if one may guard access. Under the class of another controller,
 * which passed over them too, it serves with a warning.
 */
export function reportForeign(job: Translation, classOwner: 'nginx' | 'apisix' | 'portico'): string | undefined {
  const annotations = job.resource.metadata.annotations ?? {};
  const ownPrefix = prefixOf(job.options);
  let closed: string | undefined;
  for (const [key, written] of Object.entries(annotations)) {
    const at = key.indexOf('/') + 1;
    const [prefix, name, field] = [key.slice(0, at), key.slice(at), `metadata.annotations.${key}`];
    const known = prefix === ownPrefix ? KNOWN_ANNOTATIONS : prefix === APISIX_PREFIX ? APISIX_NAMES : undefined;
    if (known ? known.has(name) : !isForController(prefix, name)) continue;

    const value = written.trim();
    const isRepeat = !known && annotations[ownPrefix + name]?.trim() === value;
    const isGuard = known ? isMisspeltGuard(name) : GUARDS.includes(name) || GUARD_WORDS.test(name);
    const isUnmet = isGuard && !isRepeat && isInUse(value) && !/^(none|off)$/i.test(value);
    const advice = `is not an annotation that Portico reads; use one of ${ownPrefix} or ${APISIX_PREFIX}`;
    // Another controller's own kind of guard may well be a leftover, or do no more than compress.
    const isMeantForUs = known !== undefined || prefix === LEGACY_PREFIX || GUARDS.includes(name);
    if (
      isUnmet &&
      isMeantForUs &&
      (classOwner === 'portico' || (classOwner === 'nginx' && prefix === LEGACY_PREFIX && !known))
    ) {
      const refusal = refuseGuard(job, waiverFor(field), field, advice);
      closed ??= refusal;
    } else if (isUnmet) job.warn(field, `guards nothing, since it ${advice}`);
    // A dialect reports its own unknown names.
    else if (!known) job.warn(field, 'has no effect, since it is for another controller; remove it');
  }
  return closed;
}
