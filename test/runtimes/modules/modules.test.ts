import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { compileModule } from '../../../src/runtimes/modules/compile.ts';
import { evaluateModule } from '../../../src/runtimes/modules/evaluate.ts';
import { checkedPlugin } from '../../../src/runtimes/modules/exported.ts';
import { Reads } from '../../../src/runtimes/reads.ts';
import * as sdk from '../../../src/sdk/index.ts';
import { writeFiles } from '../../support/plugin-files.ts';
import { scratchFolder } from '../../support/portico.ts';

async function run(files, time?, folder = scratchFolder()) {
  writeFiles(folder, files);
  return evaluateModule(await compileModule(join(folder, Object.keys(files)[0]), new Reads()), time);
}

it('runs TypeScript with every kind of import', async () => {
  const exported = await run({
    'a.ts': `#!/usr/bin/env node
      import { reply, type Reply } from 'portico-ingress/sdk';
      import { basename } from 'node:path';
      import type { Gone } from './types-only.ts';
      import data from './data.json' with { type: 'json' };
      import pkg from 'pkg';
      import { b } from './lib/b.js';
      export * from './c';
      enum Colour { Red = 5 }
      export const a = (): string => 'a';
      export const all = [reply, basename(import.meta.filename), data.n, pkg, b(), Colour.Red, (await import('./d.mjs')).d];`,
    'lib/b.ts': `import { a } from '../a.ts'; export const b = () => a() + 'b';`,
    'c.js': 'export const c = await Promise.resolve(3);',
    'd.mjs': 'export const d = 4;',
    'data.json': '{"n":1}',
    'node_modules/pkg/index.js': 'module.exports = "package";',
  });
  expect(exported).toMatchObject({ c: 3, all: [sdk.reply, 'a.ts', 1, 'package', 'ab', 5, 4] });
});

it('leaves any text in a string as it is', async () => {
  const folder = scratchFolder();
  const pieces = fc.oneof(fc.string(), fc.constantFrom('import.meta', "import './x'", 'é😀', '*/', '`'));
  const property = fc.asyncProperty(fc.array(pieces), async (parts) => {
    const text = parts.join('');
    const code = `export const all = [${JSON.stringify(text)}, import.meta.dirname];`;
    expect((await run({ 'a.ts': code }, undefined, folder)).all).toEqual([text, folder]);
  });
  await fc.assert(property, { numRuns: 30 });
});

it.each([
  [{ 'a.ts': '\nconst x: = 1' }, /\(2:\d+\)/],
  [{ 'a.ts': 'import "./b.ts"', 'b.ts': 'let (' }, /in .*b\.ts: /],
  [{ 'a.ts': 'import "./gone.ts"' }, /cannot find \.\/gone\.ts/],
  [{ 'a.js': 'for (;;);' }, /timed out/, 50],
  [{ 'a.js': 'await new Promise(() => {});' }, /did not finish loading|timed out/, 50],
])('says why %j does not load', async (files, cause, time) => {
  await expect(run(files, time)).rejects.toThrow(cause);
});

it('names the line that threw', async () => {
  const thrown = await run({ 'a.ts': 'interface A {\n  a: 1;\n}\nthrow new Error("no");' }).catch((error) => error);
  expect(thrown.message).toMatch(/^no \(.*a\.ts:4\)$/);
});

const good = { name: 'mine', version: 1, priority: 1, schema: {}, create: () => ({}) };

it.each([
  [undefined, /default export/],
  [{ ...good, priority: undefined, name: 'a/b' }, /name: must be .*; priority: is required/],
  [{ ...good, access() {} }, /access: is a phase/],
  [{ ...good, shema: {} }, /shema: is not one of/],
  [{ ...good, schema: { type: 'thing' } }, /schema: is not a valid JSON Schema/],
  [{ ...good, stream: {} }, /stream.schema: is required/],
  [{ ...good, create: () => ({ acces() {} }) }, /acces: is not one of rewrite, access/],
  [{ ...good, create: async () => ({}) }, /create must not be async/],
  [{ ...good, init: async () => {} }, /init must not be async/],
])('refuses a wrong export: %#', (exported, cause) => {
  expect(() => {
    const plugin = checkedPlugin(exported);
    plugin.init({});
    plugin.create({}, {});
  }).toThrow(cause);
});

it('takes a second version of a schema with an $id', () => {
  for (const type of ['object', 'array'])
    expect(checkedPlugin({ ...good, schema: { $id: 'mine', type } }).schema.type).toBe(type);
});
