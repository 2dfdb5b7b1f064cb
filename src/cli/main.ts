#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { messageOf } from '../base/json.ts';
import { PACKAGE } from '../base/package.ts';
import { holdOptimiser } from '../workers/optimiser.ts';
import type { ExplainOptions } from './explain/explain.ts';
import { EXAMPLES, HELP_LAYOUT } from './help.ts';
import { addFlags, loadSettings } from './settings/load.ts';
import { UsageError } from './settings/reader.ts';
import { heedSignalsAsInit } from './signals.ts';

heedSignalsAsInit();
// Before the flags are declared, which loads enough code to start the compiler.
if (['serve', 'background'].includes(process.argv[2] ?? '')) holdOptimiser();

/** The flags that bear on how files are read. */
const TRANSLATION_FLAGS = [
  'ingress-class',
  'nginx-class',
  'nginx-waive',
  'nginx-configmap',
  'nginx-tcp-services',
  'nginx-udp-services',
  'default-backend-service',
  'watch-ingress-without-class',
  'annotations-prefix',
  'default-ssl-certificate',
  'tenancy',
  'config-waive',
  'own-namespace',
  'plugin-dir',
  'plugin-env',
  'secret-env',
  'tenant-secrets',
  'tenant-discovery',
  'xrpc-protocol',
];

const program = new Command('portico')
  .description(PACKAGE.description)
  .version(PACKAGE.version)
  .configureHelp(HELP_LAYOUT)
  .addHelpText('after', EXAMPLES.portico)
  .exitOverride()
  .configureOutput({ outputError: (text, write) => write(asLine(text.replace(/^error: /, ''))) });

program.commandsGroup('Serve and troubleshoot:');

addFlags(program.command('serve'))
  .description('run the gateway, with routes from a cluster or from files')
  .addHelpText('after', EXAMPLES.serve)
  .action(async (_options: unknown, command: Command) => {
    const settings = await loadSettings(command);
    const { serve } = await import('./serve/serve.ts');
    await serve(settings);
  });

addFlags(program.command('check'), [...TRANSLATION_FLAGS, 'kubeconfig', 'namespace'])
  .description('validate manifests, or report whether the objects of a cluster are compatible')
  .addHelpText('after', EXAMPLES.check)
  .argument('[path...]', 'files and folders, or - for standard input')
  .option('--cluster', "Read a cluster's objects of ingress-nginx and APISIX, and change nothing.")
  .option('--json', 'Print JSON.')
  .action(async (paths: string[], { cluster = false, json = false }, command: Command) => {
    if (cluster === paths.length > 0) throw new UsageError('check takes either paths or --cluster');
    const stray = ['kubeconfig', 'namespace'].find((name) => command.getOptionValue(name) !== undefined);
    if (stray && !cluster) throw new UsageError(`--${stray} goes with --cluster`);
    const settings = await loadSettings(command);
    process.exitCode = cluster
      ? await (await import('./check/cluster.ts')).checkCluster(settings, json)
      : await (await import('./check/files.ts')).checkFiles(paths, settings, json);
  });

addFlags(program.command('explain'), ['manifests', 'control', 'trusted-proxies', ...TRANSLATION_FLAGS])
  .description('show which route a request takes and why, from files or from a running instance')
  .addHelpText('after', EXAMPLES.explain)
  .argument('<url>', 'such as https://shop.example.com/cart?id=1')
  .option('-X, --method <METHOD>', 'Default: GET, or POST with a body')
  .option('-H, --header <LINE>', '"Name: value". Repeatable.', (line, earlier: string[] = []) => [...earlier, line])
  .option('-d, --body <TEXT>', 'The body, for routes that match on it.')
  .option('--client <IP>', "The client's address. Default: 127.0.0.1")
  .option('--json', 'Print JSON.')
  .action(async (url: string, options: ExplainOptions, command: Command) => {
    const settings = await loadSettings(command);
    const { explainCommand } = await import('./explain/explain.ts');
    process.exitCode = await explainCommand(url, options, settings);
  });

const daemon = (): Promise<typeof import('./daemon/commands.ts')> => import('./daemon/commands.ts');
const flagsOfCommand = process.argv.slice(3);

/** It takes the flags of `serve`, and APISIX's `-c`. */
function daemonCommand(name: string, description: string, run: (command: Command) => Promise<number>): void {
  const command = addFlags(program.command(name, { hidden: description === '' })).description(description);
  const config = command.options.find(({ long }) => long === '--config');
  if (config) Object.assign(config, { short: '-c', flags: `-c, ${config.flags}` });
  command.action(async () => {
    process.exitCode = await run(command);
  });
}

program.commandsGroup('Run in the background, like the apisix command:');

daemonCommand('start', 'serve in the background, from conf/config.yaml and conf/apisix.yaml', async () =>
  (await daemon()).start(flagsOfCommand),
);
daemonCommand('restart', 'quit and start again, unless the files have errors', async () =>
  (await daemon()).restart(flagsOfCommand),
);
daemonCommand('test', 'validate the settings and manifests that start would use', async (command) =>
  (await daemon()).test(command),
);
daemonCommand('background', '', async (command) => {
  await (await import('./daemon/background.ts')).runInBackground(command, flagsOfCommand);
  return 0;
});

program
  .command('reload')
  .description('reload the settings and manifests, without dropping connections')
  .action(async () => {
    process.exitCode = await (await daemon()).reload();
  });

for (const [name, description] of [
  ['stop', 'stop at once'],
  ['quit', 'stop gracefully, once open requests have finished'],
] as const) {
  program
    .command(name)
    .description(description)
    .action(async () => {
      process.exitCode = await (await daemon()).stop(name);
    });
}

program.commandsGroup('Other commands:').helpCommand(true);

program
  .command('version')
  .description('print the version')
  .action(() => void process.stdout.write(`${PACKAGE.version}\n`));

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
