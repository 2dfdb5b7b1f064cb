// The body of a call to `/configs`: a standalone document, with a version for each section.
import { isObject, type JsonObject } from '../../base/json.ts';
import { describeFault } from '../../base/problem.ts';
import { isEntityKind } from '../../model/entity.ts';
import { keyOf } from '../../model/resource.ts';
import { readStandalone, SECTIONS } from '../../sources/files/standalone.ts';
import type { Findings } from '../../sources/files/types.ts';
import { resourceOf } from '../store/publisher.ts';
import type { StoredObject } from '../store/record.ts';
import { objectOf } from './body.ts';
import type { AdminParts } from './parts.ts';
import { Refusal } from './reply.ts';
import { restoreSecrets } from './restore.ts';

const VERSION_SUFFIX = '_conf_version';
const MOST_LISTED = 1000;

export const versionKeyOf = (section: string): string => section + VERSION_SUFFIX;

/** As APISIX reports it. */
export interface DocumentError {
  resource_type: string;
  resource_id?: unknown;
  index?: number;
  error: string;
}

export interface ConfigsDocument {
  /** By section, where one was given. */
  versions: Map<string, number>;
  objects: StoredObject[];
  errors: DocumentError[];
  warnings: string[];
}

interface Item {
  object: StoredObject;
  place: Omit<DocumentError, 'error'>;
}

function readVersions(body: JsonObject, { versions, errors }: ConfigsDocument): void {
  for (const section of SECTIONS) {
    const key = versionKeyOf(section);
    const version = body[key] ?? undefined;
    if (typeof version === 'number') versions.set(section, version);
    else if (version !== undefined) errors.push({ resource_type: section, error: `${key} must be a number` });
  }
}

/** By cache key. */
function readItems(parts: AdminParts, body: JsonObject, { errors, warnings }: ConfigsDocument): Map<string, Item> {
  const findings: Findings = { objects: [], problems: [], failed: false, weight: 0 };
  // A GET adds the two headers as members, and clients send them back.
  const sections = Object.entries(body).filter(([name]) => !name.endsWith(VERSION_SUFFIX) && !name.startsWith('X-'));
  readStandalone(Object.fromEntries(sections), [], findings);
  for (const problem of findings.problems) {
    if (problem.severity !== 'error') warnings.push(describeFault(problem));
    else errors.push({ resource_type: problem.field.replace(/\[.*/, ''), error: describeFault(problem) });
  }

  const items = new Map<string, Item>();
  const index = parts.store.nextIndex();
  for (const { key, resource, path } of findings.objects) {
    const { kind, metadata, spec, unreadable } = resource;
    const { modifiedIndex, ...value } = isObject(spec) ? spec : {};
    const [section, id] = [String(path[0]), metadata.name];
    const place = { resource_type: section, resource_id: value.id ?? value.username ?? '', index: Number(path[1]) };
    const noun = { consumers: 'username', credentials: 'credential id' }[kind] ?? 'id';
    try {
      if (items.has(key)) throw new Refusal(400, `found duplicate ${noun} ${id} in ${section}`);
      if (unreadable !== undefined || !isEntityKind(kind))
        throw new Refusal(400, unreadable ?? 'is of an unknown kind');
      const stored = parts.store.get({ kind, id })?.object;
      const createdIndex = stored?.createdIndex ?? index;
      const configs = typeof modifiedIndex === 'number' ? { modifiedIndex } : {};
      const written = { kind, id, value, createdIndex, modifiedIndex: index, configs };
      items.set(key, { object: restoreSecrets(parts, written, stored?.value), place });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      errors.push({ ...place, error: error.message });
    }
  }
  return items;
}

/** Judges the objects among themselves. As in a file, one may refer to something that is not there yet. */
export function readConfigsDocument(parts: AdminParts, written: unknown): ConfigsDocument {
  if (written === undefined) throw new Refusal(400, 'invalid request body: empty request body');
  const body = objectOf(written);
  const document: ConfigsDocument = { versions: new Map(), objects: [], errors: [], warnings: [] };
  readVersions(body, document);
  const items = readItems(parts, body, document);
  const objects = [...items.values()].map(({ object }) => object);
  for (const { resource, problems } of parts.reconciler.rehearse(objects.map((object) => resourceOf(object)))) {
    const place = items.get(keyOf(resource))?.place;
    if (!place) continue;
    const faults = problems.filter(({ severity }) => severity === 'error').map(describeFault);
    if (faults.length > 0) document.errors.push({ ...place, error: `invalid configuration: ${faults.join('; ')}` });
    for (const problem of problems.filter(({ severity }) => severity === 'warning'))
      document.warnings.push(`${place.resource_type}[${place.index}]: ${describeFault(problem)}`);
  }
  const { versions, errors, warnings } = document;
  return { versions, objects, errors: errors.slice(0, MOST_LISTED), warnings: warnings.slice(0, MOST_LISTED) };
}
