import { expect, test } from 'vitest';
import { definePlugin } from '../../../src/sdk/index.ts';
import { startRoute } from '../../support/gateway.ts';
import { problemsOf } from '../identity/support.ts';

const labels = { ann: { team: 'pay,ops' }, bob: { team: '["pay","ext,ops"]', city: 'oslo' }, cy: undefined };
const consumers = Object.entries(labels).map(([key, labels]) => ({
  username: key,
  labels,
  plugins: { 'key-auth': { key } },
}));

test.each([
  [{ allow_labels: { team: ['ops'] } }, [200, 403, 403]],
  [{ allow_labels: { team: ['ops'], city: ['oslo'] } }, [200, 200, 403]],
  [{ allow_labels: { team: ['pay'] }, deny_labels: { city: ['oslo'] }, rejected_code: 418 }, [200, 418, 418]],
  [{ deny_labels: { team: ['ext,ops'], constructor: ['x'] } }, [200, 403, 200]],
])('acl %j gives consumers %j', async (acl, statuses) => {
  const { send } = await startRoute({ 'key-auth': {}, acl }, { consumers });
  const answers = await Promise.all(Object.keys(labels).map((apikey) => send({ headers: { apikey } })));
  expect(answers.map(({ status }) => status)).toEqual(statuses);
});

test.each([
  ['groups', undefined, { groups: ['a', 'ops'] }, 403],
  ['groups', undefined, { groups: 'a, ops' }, 403],
  ['groups', undefined, { other: 'ops' }, 200],
  ['$.org.groups', 'json', { org: { groups: '["ops"]' } }, 403],
  ['groups', 'table', { groups: 'ops' }, 200],
  ['$..name', 'segmented_text', { teams: [{ name: 'a' }, { name: 'b | ops' }] }, 403],
  ['groups', undefined, undefined, 401],
])('acl reads %s as %s from the user %j', async (path, parser, user, status) => {
  const create = () => ({ rewrite: (ctx) => ctx.setVar('external_user', user) });
  const plugins = [definePlugin({ name: 'sign-in', version: 1, priority: 1, schema: { type: 'object' }, create })];
  const acl = {
    deny_labels: { team: ['ops'] },
    external_user_label_field: path,
    external_user_label_field_key: 'team',
    external_user_label_field_parser: parser,
    external_user_label_field_separator: '\\|',
  };
  const { send } = await startRoute({ 'sign-in': {}, acl }, {}, { plugins });
  expect((await send()).status).toBe(status);
});

test('acl names a path or a separator that it cannot use', () => {
  const config = { external_user_label_field: '$.a[?(@.b)]', external_user_label_field_parser: 'segmented_text' };
  expect(problemsOf('acl', { deny_labels: { a: ['b'] }, ...config })).toEqual([
    expect.stringContaining('error external_user_label_field: must be a JSONPath'),
    'error external_user_label_field_separator: is required for segmented_text',
  ]);
});

test("attach-consumer-label sends the consumer's labels, and never the client's", async () => {
  const headers = { 'X-Team': '$team', 'X-City': '$city' };
  const { send, backend } = await startRoute({ 'key-auth': {}, 'attach-consumer-label': { headers } }, { consumers });
  await send({ headers: { apikey: 'ann', 'x-team': 'mine', 'x-city': 'mine', x_city: 'mine' } });
  expect(backend.last().headers['x-team']).toBe('pay,ops');
  expect(backend.last().rawHeaders).not.toContain('mine');
});
