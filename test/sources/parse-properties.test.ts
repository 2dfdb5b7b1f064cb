import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { Locator } from '../../src/sources/files/locator.ts';
import { parseManifests } from '../../src/sources/files/parse.ts';

const awkward = fc.constantFrom(
  'yes',
  'n',
  '0755',
  '1e3',
  '2024-01-02',
  'a\n---\nb\n',
  '}{',
  '"]["',
  '# c',
  'é漢😀',
  '',
);
const field = fc.stringMatching(/^f[a-z]{1,6}$/);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    awkward,
    fc.string(),
    fc.integer(),
    fc.boolean(),
    fc.array(tie('value'), { maxLength: 3 }),
    tie('map'),
  ),
  map: fc.dictionary(field, tie('value'), { maxKeys: 3, noNullPrototype: true }),
}));
const routes = fc.array(value, { minLength: 1, maxLength: 4 }).map((values) =>
  values.map((one, index) => ({
    apiVersion: 'apisix.apache.org/v2',
    kind: 'ApisixRoute',
    metadata: { name: `r${index}`, namespace: 'default' },
    spec: { value: one, last: index },
  })),
);

const yaml = (object) => stringify(object, { version: '1.1', lineWidth: 0 });
const pretty = (object) => JSON.stringify(object, null, '\t');
const layout = fc.constantFrom(
  (objects) => objects.map(yaml).join('---\n'),
  (objects) => `# top\n---\n${objects.map(yaml).join('...\n--- # next\n\n---\n')}---`,
  (objects) => yaml({ apiVersion: 'v1', kind: 'List', items: objects }),
  (objects) => objects.map(pretty).join('\n---\n'),
  (objects) => objects.map(pretty).join('\n'),
  (objects) => objects.map((object) => JSON.stringify(object)).join(''),
  pretty,
);
const lineEnd = fc.constantFrom('\n', '\r\n', '\r');
const encoding = fc.constantFrom(
  (text) => Buffer.from(text),
  (text) => Buffer.from(text, 'utf16le'),
  (text) => Buffer.from(text, 'utf16le').swap16(),
);
const saved = fc
  .tuple(routes, layout, lineEnd, fc.constantFrom('', '\uFEFF'), encoding)
  .map(([objects, write, end, mark, encode]) => {
    const text = write(objects);
    return { objects, text, bytes: encode(mark + text.replaceAll('\n', end)) };
  });

test('every way to save the same objects reads the same', () => {
  fc.assert(
    fc.property(saved, ({ objects, bytes }) => {
      const { resources, problems } = parseManifests(bytes, 'f');
      expect(problems).toEqual([]);
      expect(resources).toEqual(objects);
    }),
  );
});

test('a field is located on the line where it is written', () => {
  fc.assert(
    fc.property(saved, ({ text, bytes }) => {
      const locator = new Locator();
      for (const [index, { document, object }] of parseManifests(bytes, 'f').entries.entries()) {
        const line = text.split('\n')[locator.lineOf(document, object.path, 'spec.last') - 1];
        expect(line).toMatch(new RegExp(`last"?: ?${index}`));
      }
    }),
  );
});

test('damage never throws, fails only with a problem, and is read the same with a previous version', () => {
  const insert = fc.oneof(
    fc.uint8Array({ maxLength: 4 }),
    fc.constantFrom('\n---\n', '{', '*a', '&a', ': ', '\t', '<<: '),
  );
  fc.assert(
    fc.property(saved, fc.nat(), fc.nat(400), insert, ({ text, bytes }, place, removed, inserted) => {
      const at = place % bytes.length;
      const damaged = Buffer.concat([bytes.subarray(0, at), Buffer.from(inserted), bytes.subarray(at + removed)]);
      const parsed = parseManifests(damaged, 'f');
      if (parsed.failed) expect(parsed.problems.map(({ severity }) => severity)).toContain('error');
      for (const { line } of parsed.problems) expect(line >= 1 && line <= text.split('\n').length + 5).toBe(true);
      const again = parseManifests(damaged, 'f', { previous: parseManifests(bytes, 'f') });
      expect([again.resources, again.problems]).toEqual([parsed.resources, parsed.problems]);
    }),
  );
});
