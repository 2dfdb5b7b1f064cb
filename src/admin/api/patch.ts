import { fitEmptyTables } from '../../base/empty-tables.ts';
import { isObject, type JsonObject } from '../../base/json.ts';
import { type Path, valueAt } from '../paths.ts';
import { Refusal } from './reply.ts';

/** Objects merge, `null` removes a member, and all else replaces. Neither argument changes. */
export function mergePatch(target: unknown, patch: JsonObject): JsonObject {
  const members = new Map(Object.entries(isObject(target) ? target : {}));
  for (const [name, change] of Object.entries(patch)) {
    if (change === null) members.delete(name);
    else members.set(name, isObject(change) ? mergePatch(members.get(name), change) : change);
  }
  return Object.fromEntries(members);
}

/** A copy with the member at a path replaced whole, or removed by `null`. Missing objects on the way are made. */
export function replaceMember(held: unknown, path: Path, value: unknown, depth = 0): JsonObject {
  const target = fitEmptyTables({ type: 'object' }, held);
  if (!isObject(target)) throw new Refusal(400, `invalid sub-path: /${path.slice(0, depth).join('/')} is no object`);
  const name = path[depth] ?? '';
  const members = new Map(Object.entries(target));
  if (depth < path.length - 1) members.set(name, replaceMember(valueAt(target, [name]) ?? {}, path, value, depth + 1));
  else if (value === null) members.delete(name);
  else members.set(name, value);
  return Object.fromEntries(members);
}
