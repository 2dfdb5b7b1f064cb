// Which controller's settings an Ingress gets.
import { countClassOnServices } from '../apisix-gateway/ingress-class.ts';
import { APISIX_CLASS, classOf, defaultClass } from '../core/classes.ts';
import type { Translation } from '../core/translation.ts';
import { readAsApisix } from './apisix/dialect.ts';
import { APISIX_PREFIX } from './apisix/names.ts';
import { publishClassAddresses } from './class-addresses.ts';
import { translateIngress } from './common/ingress.ts';
import { reportForeign } from './foreign.ts';
import { apisixGuards, NO_GUARDS, nginxGuards, reportConfigMapGuards, reportNginxIgnored } from './mixed.ts';
import { translateNginxIngress } from './nginx/ingress.ts';
import { NGINX_PREFIX } from './nginx/names.ts';
import { applyPolicies } from './policies.ts';

/** Whose class an Ingress has. One with no class has the default's. */
function classOwner(job: Translation): 'nginx' | 'apisix' | 'portico' {
  const name = classOf(job.resource) ?? defaultClass(job) ?? '';
  if (job.options.nginxClasses?.includes(name)) return 'nginx';
  return name === APISIX_CLASS ? 'apisix' : 'portico';
}

function translateInDialect(job: Translation): void {
  const keys = Object.keys(job.resource.metadata.annotations ?? {});
  const [hasNginx, hasApisix] = [NGINX_PREFIX, APISIX_PREFIX].map((prefix) =>
    keys.some((key) => key.startsWith(prefix)),
  );
  const owner = classOwner(job);
  const namesApisix = owner === 'apisix' && classOf(job.resource) !== undefined;
  const closed = reportForeign(job, owner);

  if (owner === 'nginx' || (hasNginx && !namesApisix)) {
    const guards = hasApisix ? apisixGuards(job) : NO_GUARDS;
    translateNginxIngress(job, { ...guards, closed: guards.closed ?? closed });
    return;
  }
  if (owner === 'portico') reportConfigMapGuards(job);
  if (hasNginx && !hasApisix) reportNginxIgnored(job);
  const guards = hasNginx && hasApisix ? nginxGuards(job) : NO_GUARDS;
  translateIngress(job, () => {
    const settings = readAsApisix(job);
    const shared = guards.addTo(settings.shared);
    const why = closed ?? guards.closed;
    return { ...settings, shared: why === undefined ? shared : { ...shared, closed: why } };
  });
}

export function translateIngressInDialect(job: Translation): void {
  translateInDialect(job);
  applyPolicies(job);
  countClassOnServices(job);
  publishClassAddresses(job);
}
