import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';

it('lets a family of plugins import only itself, the kit and the entries of the SDK', () => {
  const root = mkdtempSync(join(tmpdir(), 'portico-imports-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  const imports = {
    'plugins/index.ts': ['./logging/good.ts'],
    'plugins/logging/good.ts': ['./own.ts', '../kit/batch.ts', '../../sdk/index.ts', '../../sdk/internal.ts'],
    'plugins/logging/bad.ts': ['../traffic/limit.ts', '../../sdk/headers.ts'],
    'plugins/kit/bad.ts': ['../identity/key.ts'],
  };
  for (const [file, specifiers] of Object.entries(imports)) {
    mkdirSync(dirname(join(root, file)), { recursive: true });
    writeFileSync(join(root, file), specifiers.map((specifier) => `import '${specifier}';\n`).join(''));
  }
  const { status, stderr } = spawnSync(process.execPath, ['--import', 'tsx', 'scripts/check-imports.ts', root], {
    encoding: 'utf8',
  });
  const refused = [...stderr.matchAll(/plugins\/(\S+): (\S+): /g)].map(([, file, target]) => `${file} ${target}`);
  expect(status).toBe(1);
  expect(refused.sort()).toEqual([
    'kit/bad.ts ../identity/key.ts',
    'logging/bad.ts ../../sdk/headers.ts',
    'logging/bad.ts ../traffic/limit.ts',
  ]);
});
