import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { describeFault } from '../../base/problem.ts';
import { SERVICE_ACCOUNT_FOLDER } from '../../kube/credentials.ts';
import type { ConfigFile, PluginSettings } from './config-file.ts';
import { discoveryWarnings } from './discovery.ts';
import { readFlags } from './flags/index.ts';
import { type PluginRunner, pluginRunnerOf, withRunnerSocket } from './plugin-runner.ts';
import { type Flag, FlagReader, type Inputs, UsageError } from './reader.ts';

interface FileFacts {
  /** The version whose plugin settings are in force. */
  configFile: ConfigFile | undefined;
  /** They name each key of the file that is not honoured. */
  configWarnings: string[];
}

export type Settings = ReturnType<typeof readFlags> &
  PluginSettings &
  FileFacts & { ownNamespace: string; pluginRunner: PluginRunner | undefined };

export function listFlags(): Flag[] {
  const reader = new FlagReader();
  readFlags(reader);
  return reader.flags;
}

/** Gives the command `--config`, and the named flags or else all of them. */
export function addFlags(command: Command, names?: readonly string[]): Command {
  const collect = (text: string, earlier: string[] = []): string[] => [...earlier, text];
  command.option(
    '--config <FILE>',
    "A YAML config file with the flags' names as keys, or APISIX's config.yaml.",
    collect,
  );
  for (const { name, group, placeholder, description, fallback, repeatable, isToggle } of listFlags()) {
    if (names && !names.includes(name)) continue;
    const plain = description.replace(/\[([^\]]+)\]\([^)]+\)/g, '$1').replaceAll('`', '');
    const help = [plain, repeatable && 'Repeatable.', fallback && `Default: ${fallback}`];
    const syntax = isToggle ? `--${name} [${placeholder}]` : `--${name} <${placeholder}>`;
    const option = new Option(syntax, help.filter(Boolean).join(' ')).argParser(collect).helpGroup(`${group}:`);
    command.addOption(isToggle ? option.preset('on') : option);
  }
  return command;
}

function serviceAccountNamespace(): string | undefined {
  const file = join(SERVICE_ACCOUNT_FOLDER, 'namespace');
  return existsSync(file) ? readFileSync(file, 'utf8').trim() : undefined;
}

/** Throws if one of them is a guard that the operator has not waived. */
function warningsOf({ path, unhonoured }: ConfigFile, waivers: readonly string[]): string[] {
  const guards = unhonoured.filter(({ isGuard, field }) => isGuard && !waivers.includes(field));
  if (guards.length === 0) {
    const fieldsByCause = new Map<string, string[]>();
    for (const { field, cause } of unhonoured) fieldsByCause.set(cause, [...(fieldsByCause.get(cause) ?? []), field]);
    return Array.from(fieldsByCause, ([cause, fields]) => `${path}: ${fields.join(', ')}: ${cause}`);
  }
  const flag = `--config-waive ${guards.map(({ field }) => field).join(',')}`;
  throw new UsageError(`${path}: ${guards.map(describeFault).join('; ')}. To serve all the same, give ${flag}`);
}

/** The file as it is now. */
export async function readSettingsFile(path: string, variables: Inputs['variables']): Promise<ConfigFile> {
  const names = listFlags().map(({ name }) => name);
  return (await import('./config-file.ts')).readConfigFile(path, names, variables);
}

export async function resolveSettings(flags: Inputs['flags'], variables: Inputs['variables']): Promise<Settings> {
  const path = flags.get('config')?.at(-1) ?? (variables.PORTICO_CONFIG || undefined);
  const file = path === undefined ? undefined : await readSettingsFile(path, variables);
  const values = readFlags(new FlagReader({ flags, variables, file }));
  const pluginRunner = pluginRunnerOf(values.runnerFlags, file?.values['ext-plugin']);
  return {
    ...values,
    configFile: file,
    configWarnings: file ? [...warningsOf(file, values.configWaivers), ...discoveryWarnings(file.discovery)] : [],
    pluginRunner,
    ownNamespace: values.ownNamespace ?? serviceAccountNamespace() ?? 'default',
    plugins: file?.plugins,
    wasm: file?.wasm,
    pluginAttributes: withRunnerSocket(file?.pluginAttributes ?? {}, pluginRunner, file?.plugins),
    discovery: file?.discovery,
  };
}

export function loadSettings(command: Command): Promise<Settings> {
  const flags = new Map<string, string[]>();
  for (const option of command.options) {
    const given: unknown = command.getOptionValue(option.attributeName());
    if (Array.isArray(given)) flags.set(option.name(), given);
  }
  return resolveSettings(flags, process.env);
}
