import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { checkCondition, compileCondition, holds } from '../../src/sdk/index.ts';
import { contextOf } from './support.ts';

const ctx = contextOf({
  query: 'n=10.0&word=Hello&empty=&hex=0x10',
  headers: ['Content-Type', 'application/json'],
  body: '{"count":3,"on":true,"tags":["a","b"]}',
});

it.each<[unknown[], boolean]>([
  [['arg_n', '==', 10], true],
  [['arg_n', '==', '10'], false],
  [['arg_word', 'Hello'], true],
  [['arg_none', '==', null], true],
  [['arg_word', '~=', null], true],
  [['arg_none', '~=', 1], true],
  [['arg_empty', '==', 0], false],
  [['arg_hex', '>=', '16'], true],
  [['arg_n', '>', '9'], true],
  [['arg_n', '<', 10], false],
  [['arg_n', '<=', 10], true],
  [['arg_word', '<', 1], false],
  [['arg_word', '~~', '^h'], false],
  [['arg_word', '~*', '^h'], true],
  [['arg_none', '~~', '.*'], false],
  [['arg_none', '!', '~~', '.*'], true],
  [['arg_word', 'IN', ['a', 'Hello']], true],
  [['arg_none', 'in', [null]], false],
  [['post_arg.count', '==', '3'], false],
  [['post_arg.count', '~~', '^3$'], true],
  [['post_arg.on', '==', true], true],
  [['post_arg.tags', 'has', 'b'], true],
  [['arg_word', 'has', 'H'], false],
  [['remote_addr', 'ipmatch', '192.0.2.0/24'], true],
  [['remote_addr', '!', 'IPMatch', ['10.0.0.0/8', '::1']], true],
  [['status', '==', '0'], true],
  [['status', 'in', ['0']], true],
])('%j is %s', (clause, outcome) => {
  expect(compileCondition([clause]).test(ctx)).toBe(outcome);
});

it.each([
  [{}, '', 'must be a list'],
  [['arg_a', '==', 1], '', 'list of clauses'],
  [[[]], '[0]', "variable's name"],
  [[['a']], '[0]', '[variable, operator, value]'],
  [[['a', '=', 1]], '[0]', 'the operator must be one of ==, ~='],
  [[['a', 'not', '==', 1]], '[0]', 'the second must be "!"'],
  [['OR', ['a', 1]], '', 'at least two'],
  [[['OR', ['a', 1], ['a', '~~', '(']]], '[0][2]', 'invalid regex'],
  [[['a', 'in', 'x']], '[0]', 'needs a list'],
  [[['a', 'ipmatch', ['::1', 5]]], '[0]', '[1]: must be an IP address'],
  [[['post_arg.a[.b[*]', 'has', 1]], '[0]', 'a path takes only'],
  [JSON.parse(`${'['.repeat(5000)}${']'.repeat(5000)}`), '[0]'.repeat(33), 'nested more than 32'],
])('refuses bad condition %#', (vars, field, cause) => {
  expect(checkCondition(vars)).toEqual([{ field, cause: expect.stringContaining(cause) }]);
  expect(() => compileCondition(vars)).toThrow(cause);
});

it('explains with the first failing clause', () => {
  const condition = compileCondition([
    ['arg_n', '>', 1],
    ['AND', ['arg_word', '==', 'x'], ['arg_n', 2]],
  ]);
  expect(condition.explain(ctx)).toBe('["arg_word","==","x"]');
  expect(compileCondition([]).explain(ctx)).toBeUndefined();
});

it('reads the body only when it is needed and unread', async () => {
  const tryReadBody = vi.fn(async () => Object.assign(unread.request, { body: Buffer.from('hi') }).body);
  const unread = contextOf({ request: { hasBody: true, tryReadBody } });
  const onBody = compileCondition(['OR', ['uri', 'x'], ['request_body', 'hi']]);
  expect(holds(compileCondition([['uri', '/a b']]), unread)).toBe(true);
  await expect(holds(onBody, unread)).resolves.toBe(true);
  expect(holds(onBody, unread)).toBe(true);
  expect(tryReadBody.mock.calls).toEqual([[1024 * 1024]]);
});

it('follows Boolean logic at any nesting', () => {
  const { rule } = fc.letrec<{ rule: [unknown[], boolean] }>((tie) => ({
    rule: fc.oneof(
      { maxDepth: 4 },
      fc.boolean().map((truth): [unknown[], boolean] => [['arg_n', truth ? '>' : '<', 1], truth]),
      fc
        .tuple(fc.constantFrom('', 'AND', 'or', '!and', '!OR'), fc.array(tie('rule'), { minLength: 2, maxLength: 3 }))
        .map(([word, parts]): [unknown[], boolean] => {
          const truth = parts[/or/i.test(word) ? 'some' : 'every'](([, one]) => one);
          return [[...(word ? [word] : []), ...parts.map(([vars]) => vars)], truth !== word.startsWith('!')];
        }),
    ),
  }));
  fc.assert(
    fc.property(rule, ([vars, truth]) => {
      const condition = compileCondition(vars[0] === 'arg_n' ? [vars] : vars);
      expect([condition.test(ctx), condition.explain(ctx) === undefined]).toEqual([truth, truth]);
    }),
  );
});
