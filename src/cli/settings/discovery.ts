import { describeFault, under } from '../../base/problem.ts';
import { validateWithDefaults } from '../../base/validate.ts';
import { type DiscoverySettings, discoverySchema } from '../../model/discovery.ts';
import { UsageError } from './reader.ts';

/** The `discovery` of the file at `path`. */
export function readDiscovery(path: string, written: unknown): DiscoverySettings | undefined {
  if (written === undefined || written === null) return undefined;
  const checked = validateWithDefaults(discoverySchema, written);
  if (checked.ok) return checked.value;
  throw new UsageError(`${path}: ${under('discovery', checked.faults).map(describeFault).join('; ')}`);
}
