import type { Fetch } from '../../model/remote.ts';
import type { SecretManager, SecretRequest } from '../../model/secret-manager.ts';
import { awsReader } from './aws.ts';
import type { ReadSecret } from './call.ts';
import { gcpReader } from './gcp.ts';
import { vaultReader } from './vault.ts';

/** The secrets of one manager share its reader, and so its access token. */
const readers = new WeakMap<SecretManager, ReadSecret>();

function readerFor(manager: SecretManager): ReadSecret {
  if (manager.type === 'vault') return vaultReader(manager.settings);
  return manager.type === 'aws' ? awsReader(manager.settings) : gcpReader(manager.settings);
}

export function openSecret({ manager, name }: SecretRequest, refreshMs: number): Fetch<string> {
  const read = readers.get(manager) ?? readerFor(manager);
  readers.set(manager, read);
  // The jitter spreads secrets that were first fetched together.
  return async (signal) => ({ value: await read(name, signal), nextIn: refreshMs * (1 - Math.random() / 10) });
}
