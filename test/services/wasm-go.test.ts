import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect, test } from 'vitest';
import { loadWasmPlugin } from '../../src/runtimes/wasm/index.ts';
import { startRoute } from '../support/gateway.ts';

let file;
beforeAll(async () => {
  const folder = mkdtempSync(join(tmpdir(), 'portico-go-'));
  file = join(folder, 'plugin.wasm');
  await promisify(execFile)('go', ['build', '-buildvcs=false', '-buildmode=c-shared', '-o', file], {
    cwd: join(import.meta.dirname, 'wasi-plugin'),
    env: { ...process.env, GOOS: 'wasip1', GOARCH: 'wasm' },
  });
  return () => rmSync(folder, { recursive: true });
}, 600_000);

async function start() {
  const plugin = await loadWasmPlugin({ name: 'go', priority: 1, file });
  return startRoute({ go: { conf: 'none' } }, {}, { plugins: [plugin] });
}

test("Go's runtime gets clocks, randomness and a log, but no files or environment", async () => {
  const { send, log } = await start();
  const before = Date.now();
  const report = async () => JSON.parse((await send({ headers: { 'x-file': file } })).body);
  const [first, second] = [await report(), await report()];
  expect(first).toMatchObject({ variables: 0, arguments: 0, readFile: false });
  expect(first.now).toBeGreaterThanOrEqual(before);
  expect(first.now).toBeLessThanOrEqual(Date.now());
  expect(first.random).not.toBe(second.random);
  expect(log.lines).toContainEqual(expect.objectContaining({ level: 'info', message: 'to standard output' }));
});

test.each([
  ['/panic', /on purpose/],
  ['/sleep', /ran for more than/],
  ['/hoard', /out of memory|ran for more than/],
])('%s fails its own request only', async (path, cause) => {
  const { send, log } = await start();
  expect((await send(path)).status).toBe(503);
  expect(log.lines.map(({ err, message }) => err?.message ?? message).join('\n')).toMatch(cause);
  expect((await send()).status).toBe(200);
});
