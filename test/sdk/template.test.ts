import fc from 'fast-check';
import { expect, it } from 'vitest';
import { compileTemplate } from '../../src/sdk/index.ts';
import { contextOf } from './support.ts';

const ctx = contextOf({ query: 'q=a%26b&empty=' });

it.each([
  ['$host:$server_port', 'shop.test:9080', 2],
  ['${host}.internal', 'shop.test.internal', 1],
  ['$host.internal', '', 0],
  ['${ arg_none ?? a b }|${arg_empty??x}|${arg_none??}', 'a b||', 3],
  ['\\$host costs 5$ ${', '\\$host costs 5$ ${', 0],
])('renders %s', (text, rendered, count) => {
  expect(compileTemplate(text).render(ctx)).toBe(rendered);
  expect(compileTemplate(text).resolvedCount(ctx)).toBe(count);
});

it('escapes values only', () => {
  expect(compileTemplate('/?a=$arg_q&b=${none ?? /}').render(ctx, encodeURIComponent)).toBe('/?a=a%26b&b=%2F');
});

it('says whether it is constant and whether it reads the body', () => {
  expect(compileTemplate('')).toMatchObject({ constant: '', needsBody: false });
  expect(compileTemplate('$post_arg.a $uri')).toMatchObject({ constant: undefined, needsBody: true });
});

it('puts each value in once, and never expands it', () => {
  const plain = fc.string().map((text) => text.replace(/[$\\]/g, ''));
  const value = fc.oneof(fc.string(), fc.constantFrom('$host', '${v0}', '$&'));
  fc.assert(
    fc.property(fc.array(fc.tuple(plain, value)), (parts) => {
      const vars = Object.fromEntries(parts.map(([, text], at) => [`v${at}`, text]));
      const template = compileTemplate(parts.map(([text], at) => `${text}\${v${at}}`).join(''));
      expect(template.render(contextOf({ vars }))).toBe(parts.flat().join(''));
    }),
  );
});
