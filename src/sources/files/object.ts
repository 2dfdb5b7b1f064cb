// Does for an object in a file what the API server does for one that is applied.
import { isObject, type JsonObject } from '../../base/json.ts';
import { describeFault, joinField, type Problem } from '../../base/problem.ts';
import { isReferenced, isWanted, trimResource } from '../../kube/trim.ts';
import type { KindName } from '../../model/kinds.ts';
import { keyOf, resourceKey } from '../../model/resource.ts';
import { unknownFields } from './fields.ts';
import { recognise } from './recognise.ts';
import type { Findings, Path } from './types.ts';

const NOT_TEXT = 'must be a string; put it in quotes';
const NAME = /^[^\s/%]{1,253}$/;
const ANNOTATIONS = /^metadata\.an+ot/i;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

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

/** Makes every value of a map a string, or says why not. A `lenient` map takes numbers and booleans, with a warning. */
function settleTextMap(map: unknown, field: string, lenient: boolean): Problem[] {
  if (map === undefined || map === null) return [];
  if (!isObject(map)) return [error(field, 'must be a map of strings')];
  const problems: Problem[] = [];
  for (const [name, value] of Object.entries(map)) {
    if (typeof value === 'string') continue;
    if (value === null) map[name] = '';
    else if (!lenient || typeof value === 'object') {
      problems.push(error(joinField(field, name), NOT_TEXT));
      // The name of an annotation decides how its Ingress's paths are read.
      if (lenient) map[name] = '';
    } else {
      map[name] = String(value);
      const cause = `is read as "${value}", but the API server would refuse it; put it in quotes`;
      problems.push({ severity: 'warning', field: joinField(field, name), cause });
    }
  }
  return problems;
}

function settleMetadata(metadata: unknown): Problem[] {
  if (!isObject(metadata)) return [error('metadata.name', 'is required')];
  const problems = [
    ...settleTextMap(metadata.labels, 'metadata.labels', true),
    ...settleTextMap(metadata.annotations, 'metadata.annotations', true),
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

function settleSecret(secret: JsonObject): Problem[] {
  const problems = ['data', 'stringData'].flatMap((field) => settleTextMap(secret[field], field, false));
  if (problems.length > 0) return problems;
  const data = isObject(secret.data) ? secret.data : {};
  for (const [name, value] of Object.entries(data)) {
    const encoded = String(value).replace(/[\r\n]/g, '');
    data[name] = encoded;
    if (encoded.length % 4 === 0 && BASE64.test(encoded)) continue;
    problems.push(error(`data.${name}`, 'is not base64; plain text belongs in "stringData"'));
  }
  for (const [name, value] of Object.entries(isObject(secret.stringData) ? secret.stringData : {})) {
    data[name] = Buffer.from(String(value)).toString('base64');
  }
  secret.data = data;
  return problems;
}

function settle(kind: KindName, object: JsonObject): Problem[] {
  const problems = [
    ...settleMetadata(object.metadata),
    ...(kind === 'Secret' ? settleSecret(object) : []),
    ...(kind === 'ConfigMap' ? settleTextMap(object.data, 'data', false) : []),
  ];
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
  if (kind && !isWanted(kind, object)) return;
  const problems = fault ? [error(fault.field, fault.cause)] : kind ? settle(kind, object) : [];
  const resource = kind && trimResource(kind, object);
  if (kind && resource?.unreadable && isReferenced(kind)) problems.push(error('', resource.unreadable));
  const key = resource && keyOf(resource);
  for (const problem of problems) findings.problems.push({ ...problem, path, key });
  if (!resource || !key) return;
  const errors = problems.filter(({ severity }) => severity === 'error');
  // An annotation may be a guard. Without the Ingress, a wider route would take its requests.
  const [closing] = kind === 'Ingress' && errors.every(({ field }) => ANNOTATIONS.test(field)) ? errors : [];
  if (closing) resource.unreadable = describeFault(closing);
  if (closing || errors.length === 0) findings.objects.push({ key, resource, path });
}
