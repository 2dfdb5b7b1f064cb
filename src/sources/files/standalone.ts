// APISIX standalone documents: one resource for each item.
import { createHash } from 'node:crypto';
import { isObject, type JsonObject } from '../../base/json.ts';
import type { Fault } from '../../base/problem.ts';
import { suggestion } from '../../base/spelling.ts';
import { enforceBounds } from '../../kube/trim.ts';
import { ENTITY_SCHEMAS, PARENT_KINDS } from '../../model/entity.ts';
import { keyOf, STANDALONE } from '../../model/resource.ts';
import { isAnchorHolder } from './fields.ts';
import type { Findings, FoundObject, Path } from './types.ts';

export const SECTIONS = Object.keys(ENTITY_SCHEMAS).filter((kind) => !PARENT_KINDS.has(kind));

const UNSUPPORTED = new Map([
  ['plugins', 'has no effect: every plugin is available, and is loaded when a route names it'],
]);

/** What a route does, as opposed to what it matches. Editing these keeps a generated id, and so the last good spec. */
const ACTION_FIELD = /^(?:plugins|upstream|timeout|desc|labels|status|enable_websocket|\w+_id)$/;

export function isStandalone(value: unknown): boolean {
  if (!isObject(value) || 'kind' in value || 'apiVersion' in value || 'spec' in value) return false;
  const isSection = (key: string): boolean =>
    SECTIONS.includes(key) || UNSUPPORTED.has(key) || (Array.isArray(value[key]) && suggestion(key, SECTIONS) !== '');
  return Object.keys(value).some(isSection);
}

function generateId(section: string, item: JsonObject, repeats: Map<string, number>): string {
  const fields = Object.keys(item).filter((field) => !(section.endsWith('routes') && ACTION_FIELD.test(field)));
  const content = JSON.stringify(fields.sort().map((field) => [field, item[field]]));
  const id = `auto-${createHash('sha256').update(content).digest('hex').slice(0, 12)}`;
  const count = (repeats.get(id) ?? 0) + 1;
  repeats.set(id, count);
  return count === 1 ? id : `${id}-${count}`;
}

function identify(
  section: string,
  item: JsonObject,
  repeats: Map<string, number>,
): { kind: string; name: string } | Fault {
  const [path = '', child = ''] = /^[^/]+\/(\w+)\/[^/]+$/.exec(typeof item.id === 'string' ? item.id : '') ?? [];
  if (PARENT_KINDS.get(child) === section) return { kind: child, name: path };
  const field = section === 'consumers' ? 'username' : 'id';
  const name = item[field];
  if (typeof name === 'number' && !Number.isSafeInteger(name)) {
    return { field, cause: 'is a number that cannot be kept exactly; put it in quotes' };
  }
  if (typeof name === 'number' || (typeof name === 'string' && name !== ''))
    return { kind: section, name: String(name) };
  if (name !== undefined) return { field, cause: 'must be an integer or a string that is not empty' };
  if (section === 'consumers') return { field, cause: 'is required, unless "id" is USERNAME/credentials/NAME' };
  if (section === 'plugin_metadata') return { field, cause: "is required: it is the plugin's name" };
  return { kind: section, name: generateId(section, item, repeats) };
}

/** A field with no value is absent, but a plugin with no value is on: dropping `key-auth:` would open the route. */
export function settleNulls(item: JsonObject): void {
  for (const field in item) if (item[field] === null) delete item[field];
  const { plugins } = item;
  if (isObject(plugins)) for (const name in plugins) plugins[name] ??= {};
}

export function foundItem(kind: string, name: string, spec: unknown, path: Path): FoundObject {
  const resource = enforceBounds({ apiVersion: STANDALONE, kind, metadata: { name, namespace: '' }, spec });
  return { key: keyOf(resource), resource, path };
}

function readSection(section: string, items: unknown[], path: Path, findings: Findings): void {
  const repeats = new Map<string, number>();
  for (const [index, item] of items.entries()) {
    if (item === null) continue;
    if (isObject(item)) settleNulls(item);
    const identity = isObject(item) ? identify(section, item, repeats) : { field: '', cause: 'must be an object' };
    if ('cause' in identity) {
      const field = `${section}[${index}]${identity.field && `.${identity.field}`}`;
      findings.problems.push({ severity: 'error', path, field, cause: identity.cause });
      continue;
    }
    findings.objects.push(foundItem(identity.kind, identity.name, item, [...path, section, index]));
  }
}

export function readStandalone(document: JsonObject, path: Path, findings: Findings): void {
  const fail = (field: string, cause: string): void => {
    findings.problems.push({ severity: 'error', path, field, cause });
    findings.failed = true;
  };
  for (const [field, items] of Object.entries(document)) {
    if (SECTIONS.includes(field)) {
      if (Array.isArray(items)) readSection(field, items, path, findings);
      // Lua writes an empty list as `{}`.
      else if (items !== null && JSON.stringify(items) !== '{}') fail(field, 'must be a list');
    } else if (!isAnchorHolder(field)) {
      const hint = UNSUPPORTED.has(field) ? '' : suggestion(field, SECTIONS);
      const cause = UNSUPPORTED.get(field) ?? `unknown section${hint}`;
      if (hint) fail(field, cause);
      else findings.problems.push({ severity: 'warning', path, field, cause });
    }
  }
}
