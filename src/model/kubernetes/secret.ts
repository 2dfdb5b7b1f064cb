import { isObject } from '../../base/json.ts';
import type { Resource } from '../resource.ts';

export function secretValues({ data }: Resource): Map<string, string> {
  const values = new Map<string, string>();
  for (const [key, encoded] of Object.entries(isObject(data) ? data : {})) {
    if (typeof encoded === 'string') values.set(key, Buffer.from(encoded, 'base64').toString());
  }
  return values;
}
