import { messageOf } from '../../base/json.ts';
import { describeFault, under } from '../../base/problem.ts';
import { validateWithDefaults } from '../../base/validate.ts';
import { type DiscoverySettings, discoverySchema } from '../../model/discovery.ts';
import { substituteInValue } from '../../sources/files/environment.ts';
import { UsageError } from './reader.ts';

/** The `discovery` of the file at `path`. `${{NAME}}` keeps a token out of that file. */
export function readDiscovery(path: string, written: unknown): DiscoverySettings | undefined {
  if (written === undefined || written === null) return undefined;
  let value: unknown;
  try {
    value = substituteInValue(written, '');
  } catch (error) {
    throw new UsageError(`${path}: discovery: ${messageOf(error)}`);
  }
  const checked = validateWithDefaults(discoverySchema, value);
  if (checked.ok) return checked.value;
  throw new UsageError(`${path}: ${under('discovery', checked.faults).map(describeFault).join('; ')}`);
}
