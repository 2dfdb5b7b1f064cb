#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { messageOf } from '../model/json.ts';
import { addFlags, loadSettings } from './settings/load.ts';
import { UsageError } from './settings/reader.ts';

const { version, description } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));

const program = new Command('portico')
  .description(description)
  .version(version)
  .exitOverride()
  .configureOutput({ outputError: (text, write) => write(asLine(text.replace(/^error: /, ''))) });

addFlags(program.command('serve'))
  .description('serve traffic, from a cluster or from files')
  .action(async (_options: unknown, command: Command) => {
    const settings = await loadSettings(command);
    const { serve } = await import('./serve/serve.ts');
    await serve(settings);
  });

addFlags(program.command('check'), ['ingress-class', 'tenancy', 'own-namespace', 'plugin-env'])
  .description('validate manifests, with no cluster')
  .argument('<path...>', 'files and folders, or - for standard input')
  .action(async (paths: string[], _options: unknown, command: Command) => {
    const settings = await loadSettings(command);
    const { check } = await import('./check.ts');
    process.exitCode = await check(paths, settings);
  });

function asLine(message: string): string {
  return `portico: ${message.trim().replace(/\s*\n\s*/g, ' ')}\n`;
}

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  // Threads and servers may have started, and would keep the process alive.
  else process.stderr.write(asLine(messageOf(error)), () => process.exit(error instanceof UsageError ? 2 : 1));
}
