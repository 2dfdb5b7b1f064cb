// `portico check`: the controller's own reading of files, with nothing served.

import type { JsonObject } from '../../base/json.ts';
import { describeFault, type Fault } from '../../base/problem.ts';
import { MAX_FILE_BYTES } from '../../base/read-bounded.ts';
import type { Reconciler } from '../../controller/reconciler.ts';
import { keyOf } from '../../model/resource.ts';
import { type Manifests, readManifests } from '../../sources/files/read.ts';
import { describeKey, nameIn } from '../../translate/core/ids.ts';
import { checkPluginSettings, createCatalog } from '../catalog.ts';
import { reconcileOnce } from '../offline.ts';
import type { Settings } from '../settings/load.ts';
import { printable } from '../terminal.ts';
import { addUserPlugins } from '../user-plugins.ts';

interface Finding extends Fault {
  file: string;
  line: number;
  severity: 'error' | 'warning' | 'note';
  key?: string | undefined;
}

/** Stops just past the size that the parser refuses. */
async function readStandardInput(): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of process.stdin) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > MAX_FILE_BYTES) break;
  }
  // The command before the pipe has most likely failed.
  if (size === 0) throw new Error('standard input is empty');
  return Buffer.concat(chunks);
}

function findProblems(manifests: Manifests, reconciler: Reconciler): Finding[] {
  const findings = manifests.problems.map(
    (problem): Finding => ({ ...problem, severity: problem.severity === 'error' ? 'error' : 'warning' }),
  );
  const add = (key: string, severity: Finding['severity'], { field, cause }: Fault): void => {
    findings.push({ file: '-', line: 1, key, severity, field, cause, ...manifests.locate(key, field) });
  };
  for (const { resource, problems } of reconciler.reports()) {
    // The file's own problems say why an object could be read only in part.
    for (const problem of problems.filter(({ cause }) => cause !== resource.unreadable))
      add(keyOf(resource), problem.severity === 'error' ? 'error' : 'warning', problem);
  }
  for (const { resource, cause } of reconciler.passedOver())
    add(keyOf(resource), 'note', { field: '', cause: `not checked: ${cause}` });
  return findings.sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line);
}

function lineOf(finding: Finding): string {
  const { file, line, severity, key } = finding;
  return printable(`${file}:${line}: ${severity}: ${key ? `${describeKey(key)}: ` : ''}${describeFault(finding)}`);
}

const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;

/** Programs read this shape: members may be added, but none may change. */
function jsonOf({ file, line, severity, key, field, cause }: Finding): JsonObject {
  return { severity, file, line, object: key === undefined ? null : nameIn(key), field, cause };
}

/** Returns the exit code. */
export async function checkFiles(paths: readonly string[], settings: Settings, asJson = false): Promise<number> {
  const catalog = createCatalog(settings);
  const loading = await addUserPlugins(catalog, settings, { mustStart: true });
  const warnings = [...settings.configWarnings, ...checkPluginSettings(catalog, settings)];
  const piped = new Map(paths.includes('-') ? [['<stdin>', await readStandardInput()]] : []);
  const manifests = readManifests(
    paths.filter((path) => path !== '-'),
    settings.pluginEnv,
    piped,
  );
  if (paths.length > 0 && manifests.files.length + manifests.problems.length === 0) {
    throw new Error(`there is no .yaml, .yml or .json file in ${paths.join(', ')}`);
  }

  const findings = [
    ...loading.map((problem): Finding => ({ ...problem, line: 1, field: '' })),
    ...findProblems(manifests, reconcileOnce(manifests.resources, catalog, { ...settings, fromFiles: true })),
  ];
  const total = (severity: Finding['severity']): number => findings.filter((one) => one.severity === severity).length;
  const summary = {
    objects: manifests.resources.length,
    files: manifests.files.length,
    errors: total('error'),
    warnings: total('warning') + warnings.length,
  };
  const lines = asJson
    ? [JSON.stringify({ summary, settingsWarnings: warnings, problems: findings.map(jsonOf) }, null, 2)]
    : [
        ...warnings.map((warning) => `warning: ${warning}`),
        ...findings.map(lineOf),
        `${count(summary.objects, 'object')} in ${count(summary.files, 'file')}: ` +
          `${count(summary.errors, 'error')}, ${count(summary.warnings, 'warning')}`,
      ];
  // A reader such as `head` may leave early.
  process.stdout.on('error', () => {}).write(`${lines.join('\n')}\n`);
  return summary.errors > 0 ? 1 : 0;
}
