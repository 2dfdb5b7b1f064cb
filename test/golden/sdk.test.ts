// The SDK as it is built. `npm run golden` renews the declarations, but never released.txt.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { describeEntry, exportsOf } from './declarations.ts';

const ENTRIES = ['sdk', 'sdk/testing'];
const built = (entry, what) => join(import.meta.dirname, '../..', manifest.exports[`./${entry}`][what]);
const pinned = (file) => join(import.meta.dirname, 'sdk', file);
const released = readFileSync(pinned('released.txt'), 'utf8')
  .split('\n')
  .filter((line) => line !== '' && !line.startsWith('#'))
  .map((line) => line.split(' '));

describe.each(ENTRIES)('portico-ingress/%s', (entry) => {
  const declarations = () =>
    describeEntry(
      built(entry, 'types'),
      ENTRIES.map((one) => built(one, 'types')),
    );

  it('declares what is pinned', async () => {
    await expect(declarations()).toMatchFileSnapshot(pinned(`${entry.replace('/', '-')}.txt`));
  });

  it('has at run time exactly the values that it declares', async () => {
    const declared = [...declarations().matchAll(/^\/\/ export (\w+)$/gm)].map(([, name]) => name);
    expect(Object.keys(await import(built(entry, 'default'))).sort()).toEqual(declared);
  });

  it('keeps every name that was ever released', async () => {
    const [types, values] = [exportsOf(built(entry, 'types')), await import(built(entry, 'default'))];
    const isKept = ([, sort, name]) => types.has(name) && (sort === 'type' || name in values);
    expect(released.filter((line) => line[0] === entry && !isKept(line))).toEqual([]);
  });
});

it('has lost no line of the released names', () => {
  const counts = ENTRIES.map((entry) => new Set(released.filter(([of]) => of === entry).map(String)).size);
  expect(counts[0]).toBeGreaterThanOrEqual(127);
  expect(counts[1]).toBeGreaterThanOrEqual(6);
});

it('publishes each deprecated name with advice on its own declaration, where editors show it', () => {
  const entry = built('sdk', 'types');
  const file = entry.replace('index.d.ts', 'deprecated.d.ts');
  const marks = readFileSync(file, 'utf8').matchAll(/@deprecated \w.*\*\/\nexport (?:declare const|type) (\w+)/g);
  const marked = [...marks].map(([, name]) => name);
  expect(marked).toContain('servingThread');
  expect(marked).toEqual([...exportsOf(file).keys()]);
  for (const name of marked) expect(exportsOf(entry).get(name).declaration).toBe(exportsOf(file).get(name).declaration);
});
