import { type Fault, headerKey } from '../../sdk/index.ts';

export function checkHeaderName(field: string, name: string): Fault[] {
  return headerKey(name) === undefined ? [{ field, cause: 'is not a valid header name' }] : [];
}
