import { isObject } from '../base/json.ts';
import { joinField, type Problem } from '../base/problem.ts';

export const NOT_TEXT = 'must be a string; put it in quotes';

const error = (field: string, cause: string): Problem => ({ severity: 'error', field, cause });

/** Makes every value of a map a string, or says why not. A `lenient` map takes numbers and booleans, with a warning. */
export function normaliseTextMap(map: unknown, field: string, lenient: boolean): Problem[] {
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
