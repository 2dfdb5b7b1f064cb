// Does for an object in a file what the API server does for one that is applied.

import { isObject, type JsonObject } from '../../base/json.ts';
import { describeFault, type Problem } from '../../base/problem.ts';
import type { KindDescriptor } from '../../kinds/descriptor.ts';
import { NOT_TEXT, normaliseTextMap } from '../../kinds/text-map.ts';
import { trimResource } from '../../kube/trim.ts';
import { keyOf, resourceKey } from '../../model/resource.ts';
import { unknownFields } from './fields.ts';
import { recognise } from './recognise.ts';
import type { Findings, Path } from './types.ts';

const NAME = /^[^\s/%]{1,253}$/;
const ANNOTATIONS = /^metadata\.an+ot/i;

const error = (field: string, cause: string): Problem => ({ severity: 'error', field, cause });

/** A plugin's `config` has no schema in the CRD, so the nulls inside it survive. */
function dropNulls(value: unknown): void {
  if (Array.isArray(value)) value.forEach(dropNulls);
  if (!isObject(value)) return;
  for (const field in value) {
    if (value[field] === null) delete value[field];
    else if (field !== 'config') dropNulls(value[field]);
  }
}

function normaliseMetadata(metadata: unknown): Problem[] {
  if (!isObject(metadata)) return [error('metadata.name', 'is required')];
  const problems = [
    ...normaliseTextMap(metadata.labels, 'metadata.labels', true),
    ...normaliseTextMap(metadata.annotations, 'metadata.annotations', true),
  ];
  for (const field of ['name', 'namespace']) {
    const value = metadata[field] ?? '';
    const at = `metadata.${field}`;
    if (typeof value !== 'string') problems.push(error(at, NOT_TEXT));
    else if (value === '' && field === 'name') problems.push(error(at, 'is required'));
    else if (value !== '' && !NAME.test(value)) {
      problems.push(error(at, 'must be at most 253 characters, with no space, "/" or "%"'));
    }
  }
  return problems;
}

function normalise(kind: KindDescriptor, object: JsonObject): Problem[] {
  const problems = [...normaliseMetadata(object.metadata), ...(kind.inFiles?.normalise?.(object) ?? [])];
  dropNulls(object);
  return [...unknownFields(kind, object), ...problems];
}

/** The key of an object of a kind that Portico does not read. */
function writtenKey(kind: string, metadata: unknown): string {
  const { namespace, name } = isObject(metadata) ? metadata : {};
  return resourceKey(kind, typeof namespace === 'string' ? namespace : '', typeof name === 'string' ? name : '');
}

export function readObject(writtenKind: string, object: JsonObject, path: Path, findings: Findings): void {
  const { kind, fault, passedOver } = recognise(writtenKind, object.apiVersion);
  if (passedOver !== undefined) {
    const key = writtenKey(writtenKind, object.metadata);
    findings.problems.push({ severity: 'warning', field: '', cause: `is passed over: ${passedOver}`, path, key });
  }
  if (kind?.inFiles?.isWanted?.(object) === false) return;
  const problems = fault ? [error(fault.field, fault.cause)] : kind ? normalise(kind, object) : [];
  const resource = kind && trimResource(kind, object);
  if (kind && resource?.unreadable && kind.keepMetadata !== 'all') problems.push(error('', resource.unreadable));
  const key = resource && keyOf(resource);
  for (const problem of problems) findings.problems.push({ ...problem, path, key });
  if (!resource || !key) return;
  const errors = problems.filter(({ severity }) => severity === 'error');
  // An annotation may be a guard. Without the object, a wider route would take its requests.
  const [closing] =
    kind?.inFiles?.annotationsMayGuard && errors.every(({ field }) => ANNOTATIONS.test(field)) ? errors : [];
  if (closing) resource.unreadable = describeFault(closing);
  if (closing || errors.length === 0) findings.objects.push({ key, resource, path });
}
