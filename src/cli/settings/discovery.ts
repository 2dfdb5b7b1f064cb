import { describeFault, under } from '../../base/problem.ts';
import { unknownFields, validateWithDefaults } from '../../base/validate.ts';
import { type DiscoverySettings, discoverySchema } from '../../model/discovery.ts';
import { UsageError } from './reader.ts';

/** APISIX needs these sections, and Portico does not. */
const INSTEAD = new Map([
  ['dns', ': discovery_type dns asks the servers of --resolver, or of apisix.dns_resolver'],
  ['kubernetes', ': discovery_type kubernetes reads the cluster or the manifests that Portico serves'],
]);

/** One line for each key that nothing reads. */
export function discoveryWarnings(discovery: DiscoverySettings | undefined): string[] {
  const unread = discovery ? unknownFields(discoverySchema, discovery) : [];
  return unread.map(({ field }) => `discovery.${field}: has no effect${INSTEAD.get(field) ?? ''}`);
}

/** The `discovery` of the file at `path`. */
export function readDiscovery(path: string, written: unknown): DiscoverySettings | undefined {
  if (written === undefined || written === null) return undefined;
  const checked = validateWithDefaults(discoverySchema, written);
  if (checked.ok) return checked.value;
  throw new UsageError(`${path}: ${under('discovery', checked.faults).map(describeFault).join('; ')}`);
}
