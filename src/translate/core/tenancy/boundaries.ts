// What strict tenancy keeps an object from reaching. Each function reports an error when it refuses.
import { affordsLabels } from '../budgets.ts';
import { speaksForAll, type Translation } from '../translation.ts';

export function mayReach(job: Translation, namespace: string, field: string): boolean {
  if (job.tenant === undefined || job.tenant === namespace) return true;
  job.error(field, `under strict tenancy, must not refer to another namespace (${namespace})`, 'RefNotPermitted');
  return false;
}

function claimHost(job: Translation, tenant: string, host: string, field: string): boolean {
  if (host.startsWith('*') && !host.startsWith('*.')) {
    if (!speaksForAll(job)) job.error(field, 'under strict tenancy, a wildcard must start with "*."');
    return speaksForAll(job);
  }
  const name = host.replace(/\.+$/, '');
  // A claim is held under every wildcard that would cover it, and each is about as long as the name.
  if (!affordsLabels(job, name.split('.').length * Math.ceil(name.length / 256), field)) return false;
  const rival = job.lookup.conflictingNamespace(name, tenant);
  if (rival === undefined) job.hosts.push(name);
  else job.error(field, `${host} overlaps a host that belongs to namespace ${rival}`, 'HostnameConflict');
  return rival === undefined;
}

/** Those of the hosts that the object may serve, or nothing if it may serve none. No hosts means any host. */
export function claimHosts(job: Translation, hosts: string[], field: string): string[] | undefined {
  const { tenant } = job;
  if (tenant === undefined) return hosts;
  if (hosts.length === 0) {
    if (speaksForAll(job)) return hosts;
    job.error(field, "under strict tenancy, only Portico's own namespace may serve every host");
    return undefined;
  }
  const granted = hosts.filter((host) => claimHost(job, tenant, host, field));
  return granted.length > 0 ? granted : undefined;
}
