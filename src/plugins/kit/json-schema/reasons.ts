// Why a value failed, in the words that APISIX's clients see.
import type { ErrorObject } from 'ajv';
import { isObject } from '../../../sdk/index.ts';

const LONGEST_QUOTE = 200;

const quote = (text: unknown): string => JSON.stringify(String(text).slice(0, LONGEST_QUOTE));

function luaTypeOf(value: unknown): string {
  if (value === null) return 'userdata';
  return typeof value === 'object' ? 'table' : typeof value;
}

function causeOf({ keyword, params, data, message }: ErrorObject): string {
  const length = typeof data === 'string' ? data.length : 0;
  switch (keyword) {
    case 'required':
      return `property ${quote(params.missingProperty)} is required`;
    case 'type':
      return `wrong type: expected ${[params.type].flat().join(' or ')}, got ${luaTypeOf(data)}`;
    case 'enum':
      return 'matches none of the enum values';
    case 'pattern':
      return `failed to match pattern ${quote(params.pattern)} with ${quote(data)}`;
    case 'minimum':
      return `expected ${data} to be at least ${params.limit}`;
    case 'maximum':
      return `expected ${data} to be at most ${params.limit}`;
    case 'minLength':
      return `string too short, expected at least ${params.limit}, got ${length}`;
    case 'maxLength':
      return `string too long, expected at most ${params.limit}, got ${length}`;
    case 'minItems':
      return `expect array to have at least ${params.limit} items`;
    case 'maxItems':
      return `expect array to have at most ${params.limit} items`;
    case 'uniqueItems':
      return 'expected unique items';
    case 'additionalProperties':
      return `additional properties forbidden, found ${String(params.additionalProperty).slice(0, LONGEST_QUOTE)}`;
    default:
      return message ?? 'is not valid';
  }
}

export function reasonFor(error: ErrorObject, root: unknown): string {
  let reason = '';
  let value = root;
  for (const step of error.instancePath.split('/').slice(1)) {
    const name = step.replaceAll('~1', '/').replaceAll('~0', '~');
    if (Array.isArray(value)) {
      reason += `failed to validate item ${Number(name) + 1}: `;
      value = value[Number(name)];
    } else {
      reason += `property ${quote(name)} validation failed: `;
      value = isObject(value) ? value[name] : undefined;
    }
  }
  return reason + causeOf(error);
}
