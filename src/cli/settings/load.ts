import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { SERVICE_ACCOUNT_FOLDER } from '../../kube/credentials.ts';
import type { PluginSettings } from './config-file.ts';
import { readFlags } from './flags.ts';
import { type PluginRunner, pluginRunnerOf, withRunnerSocket } from './plugin-runner.ts';
import { type Flag, FlagReader, type Inputs } from './reader.ts';

export type Settings = ReturnType<typeof readFlags> &
  PluginSettings & { ownNamespace: string; pluginRunner: PluginRunner | undefined };

export function listFlags(): Flag[] {
  const reader = new FlagReader();
  readFlags(reader);
  return reader.flags;
}

/** Gives the command `--config`, and the named flags or else all of them. */
export function addFlags(command: Command, names?: readonly string[]): Command {
  const collect = (text: string, earlier: string[] = []): string[] => [...earlier, text];
  command.option('--config <FILE>', 'A YAML file of settings, with the names of the flags as keys.', collect);
  for (const { name, placeholder, description, fallback, repeatable, isToggle } of listFlags()) {
    if (names && !names.includes(name)) continue;
    const help = [description.replaceAll('`', ''), repeatable && 'Repeatable.', fallback && `Default: ${fallback}`];
    const syntax = isToggle ? `--${name} [${placeholder}]` : `--${name} <${placeholder}>`;
    const option = new Option(syntax, help.filter(Boolean).join(' ')).argParser(collect);
    command.addOption(isToggle ? option.preset('on') : option);
  }
  return command;
}

function serviceAccountNamespace(): string | undefined {
  const file = join(SERVICE_ACCOUNT_FOLDER, 'namespace');
  return existsSync(file) ? readFileSync(file, 'utf8').trim() : undefined;
}

export async function resolveSettings(flags: Inputs['flags'], variables: Inputs['variables']): Promise<Settings> {
  const path = flags.get('config')?.at(-1) ?? (variables.PORTICO_CONFIG || undefined);
  const names = listFlags().map(({ name }) => name);
  const file = path === undefined ? undefined : (await import('./config-file.ts')).readConfigFile(path, names);
  const values = readFlags(new FlagReader({ flags, variables, file }));
  const pluginRunner = pluginRunnerOf(values.runnerFlags, file?.values['ext-plugin']);
  return {
    ...values,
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
