import { expect, it } from 'vitest';
import { startRoute } from '../../support/gateway.ts';
import { problemsOf } from '../protection/support.ts';

const mocked = async (mocking, sent) => (await startRoute({ mocking })).send(sent);

it.each([
  ['application/json', '{"a":"$arg_a"}', '{"a":"<\\"$host"}'],
  ['text/html; charset=utf-8', '<p>$arg_a</p>', '<p>&#60;&#34;$host</p>'],
  ['text/plain', '$arg_a', '<"$host'],
])('keeps a variable as text in %s', async (content_type, response_example, body) => {
  const reply = await mocked({ content_type, response_example }, '/?a=%3C%22$host');
  expect(reply).toMatchObject({ body, headers: { 'content-type': content_type, 'x-mock-by': 'APISIX/3.18.0' } });
});

it('makes up JSON from a schema', async () => {
  const properties = {
    word: { type: 'string' },
    host: { type: 'String', example: '$host' },
    off: { type: 'boolean', example: false },
    list: { type: 'array', items: { type: 'object', properties: { n: { type: 'integer', example: 2.5 } } } },
    ratio: { type: 'number' },
  };
  const { json } = await mocked({ response_schema: { properties } });
  expect(json).toEqual({
    word: expect.stringMatching(/^[a-z]{1,10}$/),
    host: 'example.test',
    off: false,
    list: expect.arrayContaining([{ n: 2 }]),
    ratio: expect.any(Number),
  });
});

it('makes up XML', async () => {
  const response_schema = { properties: { 'a b': { type: 'string', example: '<' } } };
  expect((await mocked({ content_type: 'text/xml', response_schema })).body).toBe('<data><a_b>&#60;</a_b></data>');
});

it('waits, then answers with the chosen status and headers', async () => {
  const started = performance.now();
  const config = { delay: 1, response_status: 418, with_mock_header: false, response_headers: { 'X-A': '$uri' } };
  const { status, headers } = await mocked({ ...config, response_example: '' });
  expect(performance.now() - started).toBeGreaterThan(950);
  expect([status, headers['x-a'], headers['x-mock-by']]).toEqual([418, '/', undefined]);
});

it('refuses an unknown type, and a schema that could make a huge body', () => {
  expect(problemsOf('mocking', { content_type: 'image/png', response_example: '' })[0]).toContain('error content_type');
  const lists = JSON.parse(`${'{"type":"array","items":'.repeat(20)}{"type":"string"}${'}'.repeat(20)}`);
  expect(problemsOf('mocking', { response_schema: { properties: { lists } } })[0]).toContain('more than 1 MiB');
});
