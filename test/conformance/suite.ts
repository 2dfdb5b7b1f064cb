// Runs the suite's binary, and notes each test's outcome.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { UNUSABLE_ADDRESS, USABLE_ADDRESS } from '../cluster/support/node/network.ts';

export interface SuiteOptions {
  kubeconfig: string;
  mode: string;
  /** Without it, all. */
  tests?: string[];
  skipped: string[];
  report?: string;
  logFile: string;
  /** The suite's own. */
  flags: string[];
  signal: AbortSignal;
}

const PROFILES = ['HTTP', 'GRPC', 'TLS', 'TCP', 'UDP'].map((name) => `GATEWAY-${name}`);
const OUTCOME = /^(?:=== |--- )(RUN|PASS|FAIL|SKIP):? +TestConformance\/(\w+)(?: \(.*\))?$/;

function reportFlags(file: string): string[] {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  const project = [
    '-organization=portico',
    '-project=portico',
    '-url=https://portico.dev',
    '-contact=https://portico.dev',
  ];
  return [`-report-output=${resolve(file)}`, `-version=v${version}`, ...project];
}

/** Resolves to PASS, FAIL or SKIP by test, without the mesh tests. One that has not ended counts as failed. */
export async function runSuite({ kubeconfig, mode, tests, skipped, report, logFile, flags, signal }: SuiteOptions) {
  const args = [
    '-test.v=test2json',
    '-gateway-class=portico',
    `-mode=${mode}`,
    `-conformance-profiles=${PROFILES}`,
    '-all-features',
    '-exempt-features=Mesh',
    `-usable-address=${USABLE_ADDRESS}`,
    `-unusable-address=${UNUSABLE_ADDRESS}`,
    '-cleanup-base-resources=false',
    `-skip-tests=${skipped}`,
    ...(tests ? [`-test.run=TestConformance/^(${tests.join('|')})$`] : []),
    ...(report ? reportFlags(report) : []),
    ...flags,
  ];
  const env = { ...process.env, KUBECONFIG: kubeconfig };
  const suite = spawn(join(process.env.CONFORMANCE_TOOLS, 'gateway-conformance'), args, {
    env,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  signal.addEventListener('abort', () => suite.kill('SIGKILL'));
  const outcomes = new Map<string, string>();
  for (const input of [suite.stdout, suite.stderr]) {
    createInterface({ input }).on('line', (marked) => {
      const line = marked.replace('\x16', '');
      appendFileSync(logFile, `${line}\n`);
      const [, event, test] = OUTCOME.exec(line) ?? [];
      if (event && !test.startsWith('Mesh')) outcomes.set(test, event === 'RUN' ? 'FAIL' : event);
    });
  }
  const [code] = await once(suite, 'close');
  return { outcomes, hasSucceeded: code === 0 };
}
