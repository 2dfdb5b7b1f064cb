// A secret that was redacted in a read, and is written back unchanged, keeps its stored value.
import type { JsonObject } from '../../base/json.ts';
import { hideUrlCredentials, hostAfter, REDACTED, urlCredentialsIn } from '../../base/url-credentials.ts';
import { membersOf, type Path, replaceAt, stringsByPath, valueAt } from '../paths.ts';
import { secretPaths } from '../redact.ts';
import type { StoredObject } from '../store/record.ts';
import type { AdminParts } from './parts.ts';
import { StateRefusal } from './reply.ts';

const HIDDEN_CREDENTIALS = `${REDACTED}@`;

/** Credentials follow their host, so that an edit or a new order of a list sends none to another server. */
function restoreUrl(text: string, path: Path, stored: JsonObject | undefined): string {
  const before = valueAt(stored, path);
  if (typeof before === 'string' && hideUrlCredentials(before) === text) return before;
  const parent = valueAt(stored, path.slice(0, -1));
  const known = stringsByPath(Array.isArray(parent) ? parent : before).flatMap(([, one]) => urlCredentialsIn(one));
  const [start = '', ...rests] = text.split(HIDDEN_CREDENTIALS);
  return rests.reduce((restored, rest) => {
    const wanted = hostAfter(rest);
    const [only, other] = new Set(known.filter(({ host }) => host === wanted).map(({ credentials }) => credentials));
    if (only !== undefined && other === undefined) return `${restored}${only}@${rest}`;
    const cause = `has ${REDACTED} for credentials, and no single value is stored for that host; write them out`;
    throw new StateRefusal(400, `${path.join('.')}: ${cause}`);
  }, start);
}

function refuseHiddenNames(value: unknown, at: Path): void {
  for (const [name, held] of membersOf(value)) {
    if (name.includes(HIDDEN_CREDENTIALS))
      throw new StateRefusal(400, `${at.join('.')}: a name has ${REDACTED} for credentials; write them out`);
    refuseHiddenNames(held, [...at, name]);
  }
}

/** A copy in which each secret that came back as it was shown is the stored one again. */
export function restoreSecrets(
  { catalog }: AdminParts,
  object: StoredObject,
  stored: JsonObject | undefined,
): StoredObject {
  const value = structuredClone(object.value);
  refuseHiddenNames(value, []);
  for (const [path, text] of stringsByPath(value)) {
    if (text.includes(HIDDEN_CREDENTIALS)) replaceAt(value, path, restoreUrl(text, path, stored));
  }
  for (const path of secretPaths(object, catalog)) {
    if (valueAt(value, path) !== REDACTED) continue;
    const kept = valueAt(stored, path) ?? undefined;
    if (kept === undefined)
      throw new StateRefusal(400, `${path.join('.')}: is ${REDACTED}, and no value is stored for it`);
    replaceAt(value, path, kept);
  }
  return { ...object, value };
}
