import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { checkRegex, compileRegex, RegexLimitError } from '../../src/sdk/index.ts';
import { backtrackingEngine } from '../../src/sdk/regex/backtracker.ts';
import { linearEngine } from '../../src/sdk/regex/linear.ts';
import { longestNativeText } from '../../src/sdk/regex/native.ts';
import { parsePattern } from '../../src/sdk/regex/parser.ts';

const r = String.raw;

describe('PCRE syntax', () => {
  it.each<[string, string, (string | undefined)[] | undefined]>([
    ['(?i)abc', 'xABC', ['ABC']],
    ['a(?i)b|c', 'C', ['C']],
    ['(a(?i)b)c', 'aBC', undefined],
    ['(?i:a)(?-i)b', 'Ab', ['Ab']],
    ['(?i)[^a]', 'Aa', undefined],
    [r`(?i)\W`, 'kK', undefined],
    ['(?s)a.b', 'a\nb', ['a\nb']],
    ['a.b', 'a\nb a\rb', ['a\rb']],
    ['(?m)^b$', 'a\nb\nc', ['b']],
    ['(?m)^$', 'a\n', undefined],
    ['(?x) a + # many\n [ ]b', 'aa b', ['aa b']],
    ['(?U)a+', 'aaa', ['a']],
    ['a(?#note)+', 'aa', ['aa']],
    ['a$', 'a\n', ['a']],
    [r`\Aa\Z`, 'a\n', ['a']],
    [r`a\z`, 'a\n', undefined],
    [r`\h+\H`, 'a \tb', [' \tb']],
    [r`\R\N`, '\r\nx', ['\r\nx']],
    [r`\Q.*(\E+`, 'a.*((', ['.*((']],
    [r`[\Q]-\Ea]+`, 'x]-a', [']-a']],
    ['[[:upper:][:digit:]]+[[:^alpha:]]', 'aB1!', ['B1!']],
    ['[]a]+[^]]', ']a]b', [']a]b']],
    [r`[\w-.]+`, 'a-b.c', ['a-b.c']],
    ['[a-]+', 'a-', ['a-']],
    ['a{,x}{', 'a{,x}{', ['a{,x}{']],
    [r`\x41\x{e9}\101\o{102}\cA\e\0\/`, 'AéAB\x01\x1b\0/', ['AéAB\x01\x1b\0/']],
    [r`\p{Greek}+\P{Greek}`, 'aαβ😀', ['αβ😀']],
    ['a++a', 'aaa', undefined],
    ['(?>a|ab)c', 'abc', undefined],
    [r`"[^"]*+"`, 'x"ab"', ['"ab"']],
    ['^/(?!admin)(.+)', '/user', ['/user', 'user']],
    ['^/(?!admin)', '/admin', undefined],
    ['(?<=(a)|bc)d', 'bcd', ['d', undefined]],
    [r`(?<![a-z])(\d)`, 'a1 2', ['2', '2']],
    [r`(\w)\1`, 'abb', ['bb', 'b']],
    [r`(?i)(a)\g{-1}\g1`, 'aAa', ['aAa', 'a']],
    [r`(?P<q>['"]).*(?P=q)\k<q>`, `'a"''`, [`'a"''`, "'"]],
    [r`(a)?\1b`, 'b', undefined],
    ['(?:(a)|b)+', 'ab', ['ab', 'a']],
    ['(?:a|)*b', 'aab', ['aab']],
  ])('%s on %j', (pattern, text, captures) => {
    expect(compileRegex(pattern).exec(text)?.captures).toEqual(captures);
    expect(compileRegex(pattern).test(text)).toBe(captures !== undefined);
    expect(backtrackingEngine(parsePattern(pattern, '')).find(text, 0)?.captures).toEqual(captures);
  });

  it.each([
    ['(a', 'missing ) at offset 2'],
    ['a)', 'unmatched )'],
    ['[a', 'missing ]'],
    ['*a', 'nothing to repeat'],
    ['a**', 'nothing to repeat'],
    ['a{3,2}', 'out of order'],
    ['[z-a]', 'out of order'],
    ['a\\', 'ends in a backslash'],
    [r`\2(a)`, 'no group 2'],
    [r`a\Kb`, r`\K is not supported`],
    [r`\X`, r`\X is not supported`],
    ['(a(?R))', 'recursion is not supported'],
    ['(?(1)a)', 'conditional group is not supported'],
    ['(?<=a+)b', 'at most 255'],
    ['(?<n>a)(?<n>b)', 'two groups are named n'],
    ['[[:nope:]]', 'unknown POSIX class'],
    ['((a{100}){100}){100}', 'once its repeats are written out'],
    ['('.repeat(101), 'nested more than 100'],
    ['a'.repeat(16_385), 'longer than 16384'],
  ])('refuses bad pattern %#', (pattern, cause) => {
    expect(checkRegex(pattern)).toEqual([{ field: '', cause: expect.stringContaining(cause) }]);
  });

  it('takes flags, and names an unknown one', () => {
    expect(compileRegex('^ b . c', 'imsx').test('a\nB\nC')).toBe(true);
    expect(() => compileRegex('a', 'g')).toThrow('unknown flag "g"');
  });

  it('gives names and starts from an offset', () => {
    const regex = compileRegex(r`(?<__proto__>\d)(?P<unit>k)?`);
    expect(Object.entries(regex.exec('1k 2', 1)?.named ?? {})).toEqual([
      ['__proto__', '2'],
      ['unit', undefined],
    ]);
    expect(regex.exec('1k 2', 1)?.index).toBe(3);
    expect(compileRegex('^').exec('a', 1)).toBeUndefined();
  });

  it('replaces with templates and functions', () => {
    expect(compileRegex('(a)(x)?').replace('aba', '[$1${1}0$2$9$0$$1$]')).toBe('[aa0a$1$]ba');
    expect(compileRegex('a').replace('aba', ({ index }) => `$0${index}`, { all: true })).toBe('$00b$02');
    expect(compileRegex('x*').replace('a😀', '-', { all: true })).toBe('-a-😀-');
  });
});

describe('bounds', () => {
  it.each(['^(z+)+$', '(z|zz)*y', '(z*)*y', 'z*z*z*z*z*z*z*z*y', '^(z?){60}z{60}y'])('%s is no match', (pattern) => {
    for (const length of [7, 15, 60, 5000])
      expect(compileRegex(pattern, 'i').test(`${'z'.repeat(length)}!`)).toBe(false);
  });

  it.each(['^(?=(z+)+$)', r`^(z+)+\1$`])('%s gives up, and works again afterwards', (pattern) => {
    expect(() => compileRegex(pattern).test(`${'z'.repeat(60)}!`)).toThrow(RegexLimitError);
    expect(compileRegex(pattern).test('zzzz')).toBe(true);
  });

  it('gives V8 long texts only where its worst case is linear', () => {
    const longest = (pattern) => longestNativeText(parsePattern(pattern, ''));
    expect(longest('^/api/(.*)$')).toBeGreaterThan(1_000_000);
    expect(longest('a.*b')).toBeLessThan(1024);
    expect(longest('^(a|a)*b')).toBeLessThan(32);
  });

  it('runs the largest patterns and long texts', () => {
    expect(compileRegex('ab'.repeat(8000)).test('ab'.repeat(8000))).toBe(true);
    expect(compileRegex('(a)'.repeat(5000)).exec('a'.repeat(5000))?.captures).toHaveLength(5001);
    expect(compileRegex('[ab]?'.repeat(3000)).test('a')).toBe(true);
    expect(compileRegex('^(?:a|b){1500}$').test('ab'.repeat(750))).toBe(true);
    expect(compileRegex(r`(x)\1`).test(`${'a'.repeat(200_000)}xx`)).toBe(true);
  });

  it('stops a replacement that grows without end', () => {
    expect(() => compileRegex('').replace('a'.repeat(10_000), 'x'.repeat(100_000), { all: true })).toThrow(
      RegexLimitError,
    );
  });
});

describe('against RegExp', () => {
  const atom = fc.constantFrom('a', 'b', 'A', '.', '[ab]', '[^a]', r`\d`, r`\w`, r`\W`, r`\.`);
  const quantifier = fc.constantFrom('', '', '*', '+', '?', '*?', '+?', '{2}', '{1,3}', '{0,2}?');
  // Repeated groups are never empty and hold no captures: there JavaScript and PCRE differ.
  const repeated = fc.tuple(atom, atom, atom, quantifier).map(([a, b, c, q]) => `(?:${a}${b}+|${c})${q}`);
  const patterns = (openings: string[]) =>
    fc.letrec<{ piece: string; pattern: string }>((tie) => ({
      piece: fc.oneof(
        { maxDepth: 3 },
        fc.tuple(atom, quantifier).map((parts) => parts.join('')),
        fc.oneof(repeated, fc.constantFrom('^', '$', r`\b`, r`\B`)),
        fc.tuple(fc.constantFrom(...openings), tie('pattern')).map(([opening, body]) => `${opening}${body})`),
      ),
      pattern: fc
        .array(fc.array(tie('piece'), { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 2 })
        .map((choices) => choices.map((pieces) => pieces.join('')).join('|')),
    })).pattern;
  const texts = fc.string({ unit: fc.constantFrom(...'aabAB1. é'), maxLength: 12 });
  const flagSets = fc.constantFrom('', 'i');

  function expected(pattern, flags, text) {
    const found = new RegExp(pattern, flags).exec(text);
    return found ? { index: found.index, captures: [...found] } : undefined;
  }

  it('re2js finds the same', () => {
    fc.assert(
      fc.property(patterns(['(', '(?:']), flagSets, texts, (pattern, flags, text) => {
        expect(linearEngine(parsePattern(pattern, flags))?.find(text, 0)).toEqual(expected(pattern, flags, text));
      }),
    );
  });

  it('the backtracker and the chosen engine find the same, with lookaround', () => {
    const withLooks = patterns(['(', '(?:', '(?=', '(?!', '(?<=a|b.)(', '(?<!a)(']);
    fc.assert(
      fc.property(withLooks, flagSets, texts, (pattern, flags, text) => {
        const wanted = expected(pattern, flags, text);
        expect(backtrackingEngine(parsePattern(pattern, flags)).find(text, 0)).toEqual(wanted);
        expect(compileRegex(pattern, flags).exec(text)?.captures).toEqual(wanted?.captures);
        const replaced = text.replace(new RegExp(pattern, `g${flags}`), '<$&>');
        expect(compileRegex(pattern, flags).replace(text, '<$0>', { all: true })).toBe(replaced);
      }),
    );
  });

  it('any text either is refused clearly or runs', () => {
    const soup = fc.string({ unit: fc.constantFrom(...r`a1()[]{}|*+?\^$.-:<>=!,QEdx#`, '(?', '\n'), maxLength: 12 });
    fc.assert(
      fc.property(soup, texts, (pattern, text) => {
        const [fault] = checkRegex(pattern);
        if (fault) expect(fault.cause).toMatch(/^invalid regex: /);
        else expect(compileRegex(pattern).test(text)).toBe(backtrackingEngine(parsePattern(pattern, '')).test(text));
      }),
    );
  });
});
