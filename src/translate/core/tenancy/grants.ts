// What the operator lets tenants name in secret managers and registries.
import { speaksForAll, type Translation } from '../translation.ts';

/** The namespace that grants confine the object to. */
export const grantee = (job: Translation): string | undefined => (speaksForAll(job) ? undefined : job.tenant);

/** A grant is `[NAMESPACE=]PATH`. It covers that path and those under it, or with a final `*`, all that start so. */
export function isGranted(grants: readonly string[] | undefined, tenant: string | undefined, path: string): boolean {
  if (tenant === undefined) return true;
  return (grants ?? []).some((grant) => {
    const [, namespace = tenant, pattern = ''] = /^(?:([a-z\d-]+)=)?(.*)$/.exec(grant) ?? [];
    if (namespace !== tenant) return false;
    const granted = pattern.replaceAll('{namespace}', tenant).replace(/\/$/, '');
    return granted.endsWith('*') ? path.startsWith(granted.slice(0, -1)) : `${path}/`.startsWith(`${granted}/`);
  });
}

/** Whether a path stays under whatever it is appended to. */
export const isPlainPath = (path: string): boolean =>
  !/[\\\p{Cc}\p{Cs}]/u.test(path) && path.split('/').every((step) => step !== '' && step !== '.' && step !== '..');
