// The value of one `$secret://MANAGER/ID/NAME/KEY`.
import { isObject, parseJson } from '../../../base/json.ts';
import type { Reason } from '../../../model/object-problem.ts';
import type { Remote } from '../../../model/remote.ts';
import { MANAGER_ID, type SecretManager } from '../../../model/secret-manager.ts';
import { NoteType } from '../notes.ts';
import { grantee, isGranted, isPlainPath } from '../tenancy/grants.ts';
import type { Translation } from '../translation.ts';

/** By `MANAGER/ID`. A new `generation` has its secrets fetched again, even if no setting has changed. */
export const managers = new NoteType<SecretManager & { generation: number | undefined }>('secret-manager');

/** `invalid`: the reference can never be resolved as it is written. */
export type Resolution = Remote<string> | { state: 'invalid'; cause: string; reason?: Reason };

interface Reading {
  name: string;
  /** A member of the secret's JSON. */
  member: string | undefined;
}

const REFERENCE = /^\$secret:\/\/(([^/]*)\/[^/]*)\/(.*)$/is;
const LONGEST_PATH = 1024;
const MOST_STEPS = 16;
const FORMS: Record<string, string> = {
  vault: '$secret://vault/ID/NAME/KEY',
  aws: '$secret://aws/ID/NAME or $secret://aws/ID/NAME/KEY',
  gcp: '$secret://gcp/ID/NAME or $secret://gcp/ID/NAME/KEY',
};

/** A name in AWS may hold slashes, so a path can be read in several ways. The longest name comes first. */
function readingsOf(type: string, path: string): Reading[] {
  const steps = path.split('/');
  if (!isPlainPath(path) || path.length > LONGEST_PATH || steps.length > MOST_STEPS) return [];
  const split = (at: number): Reading => ({
    name: steps.slice(0, at).join('/'),
    member: at < steps.length ? steps.slice(at).join('/') : undefined,
  });
  if (type === 'aws') return steps.map((_, dropped) => split(steps.length - dropped));
  if (type === 'gcp') return [split(1)];
  return steps.length > 1 ? [split(steps.length - 1)] : [];
}

function valueIn(text: string, member: string | undefined): Remote<string> {
  const members = member === undefined ? undefined : parseJson(text);
  const value = member === undefined ? text : isObject(members) ? members[member] : undefined;
  // An empty key or password would admit those who send none.
  if (value === '') return { state: 'missing', cause: 'is empty' };
  if (['string', 'number', 'boolean'].includes(typeof value)) return { state: 'found', value: String(value) };
  return { state: 'missing', cause: `is not found: the secret has no text under ${member}` };
}

export function lookUpSecret(job: Translation, reference: string): Resolution {
  const [, id = '', type = '', path = ''] = REFERENCE.exec(reference) ?? [];
  if (!MANAGER_ID.test(id))
    return { state: 'invalid', cause: 'must be $secret://MANAGER/ID/NAME/KEY, with vault, aws or gcp as MANAGER' };
  const readings = readingsOf(type, path);
  if (readings.length === 0) {
    const rule = `in at most ${MOST_STEPS} steps and ${LONGEST_PATH} characters, with no step empty, "." or ".."`;
    return { state: 'invalid', cause: `must be ${FORMS[type]}, ${rule}` };
  }
  const tenant = grantee(job);
  const allowed = readings.filter(({ name }) => isGranted(job.options.tenantSecrets, tenant, `${id}/${name}`));
  if (allowed.length === 0) {
    const cause = 'under strict tenancy, must name a secret that --tenant-secrets allows this namespace';
    return { state: 'invalid', cause, reason: 'RefNotPermitted' };
  }
  const manager = managers.read(job, id);
  let outcome: Remote<string> = {
    state: 'missing',
    cause: `needs the secret manager ${id}, which is missing or rejected`,
  };
  if (!manager) return outcome;
  for (const { name, member } of allowed) {
    outcome = job.lookup.secret({ key: `${id}/${name}`, tenant, manager, name });
    if (outcome.state === 'found') return valueIn(outcome.value, member);
    if (outcome.state !== 'missing') break;
  }
  return outcome;
}
