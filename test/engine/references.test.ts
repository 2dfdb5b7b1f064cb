import { expect, test } from 'vitest';
import { PluginCatalog } from '../../src/catalog/catalog.ts';
import { builtInPlugins } from '../../src/plugins/index.ts';

const variables = new Map([
  ['KEY', 'plain'],
  ['KEYS', '{"a":"inner"}'],
  ['UNSET', undefined],
]);
const credential = (key) => new PluginCatalog(builtInPlugins, {}, variables).parse('key-auth', { key }, 'consumer');

test.each([
  ['$env://KEY', 'plain'],
  ['$ENV://KEYS/a', 'inner'],
  ['no $env://KEY', 'no $env://KEY'],
])('%s is %s', (written, key) => {
  expect(credential(written).usable.config).toEqual({ key });
});

test.each([
  ['$env://PATH', '--plugin-env does not allow'],
  ['$env://UNSET', 'is not set'],
  ['$env://KEYS/b', 'no JSON with a string b'],
  ['$secret://vault/1/jack/key', 'has no value here'],
])('%s is refused, and never serves as the key itself', (written, cause) => {
  expect(credential(written)).toEqual({
    problems: [{ severity: 'error', field: 'key', cause: expect.stringContaining(cause) }],
  });
});
