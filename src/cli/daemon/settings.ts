import { existsSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Command } from 'commander';
import { hasAdminKey } from '../serve/admin-store.ts';
import { loadSettings, type Settings } from '../settings/load.ts';
import { UsageError } from '../settings/reader.ts';
import { CONF_FOLDER, LOGS_FOLDER } from './files.ts';

const USUAL_CONFIG = join(CONF_FOLDER, 'config.yaml');
/** With no manifests, `serve` would turn to whatever cluster the user's kubeconfig names. */
export const NO_MANIFESTS = join(LOGS_FOLDER, '.no-manifests');

/** The settings of `serve`, with APISIX's files in place of a `--config` or `--manifests` that is not given. */
export async function loadDaemonSettings(command: Command): Promise<Settings> {
  const given: string[] | undefined = command.getOptionValue('config');
  const named = given?.at(-1) ?? (process.env.PORTICO_CONFIG || undefined);
  if (named === undefined && existsSync(USUAL_CONFIG)) command.setOptionValue('config', [USUAL_CONFIG]);
  const settings = await loadSettings(command);
  if (settings.manifests.length > 0 || settings.kubeconfig !== undefined) return settings;

  const folders = [dirname(named ?? USUAL_CONFIG), CONF_FOLDER];
  const candidates = folders.flatMap((folder) => [join(folder, 'apisix.yaml'), join(folder, 'apisix.json')]);
  const found = candidates.find((path) => existsSync(path));
  if (found !== undefined) return { ...settings, manifests: [found] };
  if (!hasAdminKey(settings))
    throw new UsageError(`there is nothing to serve: write ${candidates[0]}, or give --manifests or an Admin API key`);
  mkdirSync(NO_MANIFESTS, { recursive: true });
  return { ...settings, manifests: [NO_MANIFESTS] };
}
