// `npm run golden` renews each NAME.out.yaml.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Document, visit } from 'yaml';
import { translateCase } from './harness.ts';

const FOLDER = join(import.meta.dirname, 'cases');
const read = (file) => readFileSync(join(FOLDER, file), 'utf8');
const namesWith = (suffix) =>
  readdirSync(FOLDER)
    .filter((file) => file.endsWith(suffix))
    .map((file) => file.slice(0, -suffix.length));

/** Keys are sorted within an entity, so that a translator may set them in any order. Short values take one line. */
function toYaml(result) {
  const document = new Document(result, { aliasDuplicateObjects: false });
  visit(document, {
    Collection(_key, node, parents) {
      if (parents[2]?.key?.value === 'entities' && node.items[0]?.key)
        node.items.sort((a, b) => (a.key.value < b.key.value ? -1 : 1));
      node.flow = parents.length > 5 && JSON.stringify(node).length <= 100;
    },
  });
  return document.toString({ lineWidth: 0, flowCollectionPadding: false });
}

it.each(namesWith('.in.yaml'))('%s', async (name) => {
  const result = await translateCase(read('common.yaml'), read(`${name}.in.yaml`));
  await expect(toYaml(result)).toMatchFileSnapshot(join(FOLDER, `${name}.out.yaml`));
});

it('has no output that has lost its input', () => {
  expect(namesWith('.in.yaml')).toEqual(expect.arrayContaining(namesWith('.out.yaml')));
});
