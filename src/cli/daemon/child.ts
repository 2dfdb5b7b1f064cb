import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { packageFile } from '../../base/package.ts';

const TEST_MS = 100_000;
const MOST_OUTPUT_BYTES = 8 * 1024 * 1024;

/** Node's arguments for a command of this same Portico. */
export const nodeArguments = (command: string, args: readonly string[]): string[] => [
  ...process.execArgv,
  fileURLToPath(packageFile('dist/cli/main.js')),
  command,
  ...args,
];

/** Runs `portico test` apart, since it runs users' plugins. Gives its warnings, or rejects with all that it found. */
export function testInChild(args: readonly string[]): Promise<string[]> {
  return new Promise((resolve, reject) => {
    const options = { timeout: TEST_MS, maxBuffer: MOST_OUTPUT_BYTES };
    execFile(process.execPath, nodeArguments('test', args), options, (error, stdout, stderr) => {
      const output = `${stdout}${stderr.replace(/^portico: /gm, '')}`.trim();
      if (error) reject(new Error(output || `checking the files ended with ${error.signal ?? error.code}`));
      else resolve(output.split('\n').filter((line) => line.includes('warning: ')));
    });
  });
}
