import { expect, it } from 'vitest';
import { startAdmin } from '../../support/admin.ts';

it('keeps cost decorations under their service, one for each path', async () => {
  const { call } = await startAdmin();
  const status = async (...request) => (await call(...request)).status;
  const [list, books] = ['/services/s/graphql_cost_decorations', { field_path: 'Query.books' }];
  expect(await status('PUT', `${list}/a`, books)).toBe(404);
  await call('PUT', '/services/s', {});
  expect((await call('PUT', `${list}/a`, books)).json).toMatchObject({
    key: `/apisix${list}/a`,
    value: { service_id: 's' },
  });
  expect(await status('POST', list, books)).toBe(400);
  expect(await status('PATCH', `${list}/a`, { service_id: 't' })).toBe(400);
  expect(await status('PATCH', `${list}/a`, { add_value: 2 })).toBe(200);
  expect((await call('GET', list)).json.list).toMatchObject([{ value: { id: 'a', add_value: 2 } }]);
  expect((await call('GET', '/services')).json.total).toBe(1);
  expect(await status('DELETE', '/services/s')).toBe(200);
  expect(await status('GET', list)).toBe(404);
});
