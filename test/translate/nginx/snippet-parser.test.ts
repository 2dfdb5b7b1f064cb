import fc from 'fast-check';
import { expect, it } from 'vitest';
import { SubFilter } from '../../../src/plugins/nginx/sub-filter.ts';
import { parseSnippet, SnippetError } from '../../../src/translate/ingress/nginx/snippets/parser.ts';

const RUNS = { seed: 18, numRuns: 300 };
const textOf = (characters, maxLength) => fc.string({ unit: fc.constantFrom(...characters), maxLength });

it('reads back any tree of directives, with their lines', () => {
  const { tree } = fc.letrec((tie) => ({
    tree: fc.array(tie('directive'), { maxLength: 3 }),
    directive: fc.record({
      name: fc.constantFrom('a', 'b_c'),
      args: fc.array(textOf('x ;{}#"\'\\$\n', 5), { maxLength: 3 }),
      block: fc.oneof({ maxDepth: 3 }, fc.constant(undefined), tie('tree')),
    }),
  }));
  fc.assert(
    fc.property(tree, (directives) => {
      let text = '';
      const write = ({ name, args, block }) => {
        const line = text.split('\n').length;
        text += [name, ...args.map((arg) => `"${arg.replace(/["\\]/g, '\\$&')}"`)].join(' ');
        text += block ? '{ # a "comment; }\n' : ';\n';
        const inner = block?.map(write);
        if (block) text += '}';
        return { name, args, line, block: inner };
      };
      const expected = directives.map(write);
      expect(parseSnippet(text)).toEqual(expected);
    }),
    RUNS,
  );
});

it('answers any text with directives, or with an error that names a line', () => {
  const pieces = [...'a ;{}#"\'\\$\n[]=', '--', 'x_by_lua_block {'];
  fc.assert(
    fc.property(textOf(pieces, 20), (text) => {
      try {
        return Array.isArray(parseSnippet(text));
      } catch (error) {
        return error instanceof SnippetError && /^line \d+: /.test(error.message);
      }
    }),
    { ...RUNS, numRuns: 3000 },
  );
});

it.each([
  ['a;\nb c', 'line 2: "b" lacks its ";"'],
  ['a;\n}\nb {', 'line 2: "}" closes no block'],
  ['a "b;', 'a quote is not closed'],
  ['a {'.repeat(9), 'more than 8 deep'],
  ['a;'.repeat(1001), 'more than 1000 directives'],
  [' '.repeat(65_537), 'longer than'],
])('refuses bad text, case %#', (text, cause) => expect(() => parseSnippet(text)).toThrow(cause));

it('finds the end of a block of Lua', () => {
  const [, next] = parseSnippet('access_by_lua_block { t = {"}"} -- it\'s }\n s = [[}]] }\ndeny ${a}#b;');
  expect(next).toEqual({ name: 'deny', args: ['${a}#b'], line: 3 });
});

it('sub_filter gives the same body however it is cut into pieces', () => {
  const rules = fc.array(fc.record({ from: textOf('abé', 4), to: textOf('ax', 3) }), { maxLength: 3 });
  fc.assert(
    fc.property(rules, fc.boolean(), textOf('abABé', 30), fc.integer({ min: 1, max: 5 }), (given, once, text, size) => {
      const [body, filter, pieces] = [Buffer.from(text), new SubFilter(given, once), []];
      for (let at = 0; at < body.length; at += size) pieces.push(filter.push(body.subarray(at, at + size), false));
      pieces.push(filter.push(Buffer.alloc(0), true));
      expect(Buffer.concat(pieces)).toEqual(new SubFilter(given, once).push(body, true));
    }),
    RUNS,
  );
});
