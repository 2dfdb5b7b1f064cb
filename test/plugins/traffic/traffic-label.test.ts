import { expect, it } from 'vitest';
import { startRoute } from '../../support/gateway.ts';
import { problemsOf, statuses, times } from './support.ts';

it('labels by weight, and leaves a request with no label to later rules', async () => {
  const rules = [
    { match: [['uri', '==', '/a']], actions: [{ set_headers: { 'X-Track': 'v$arg_v' }, weight: 3 }, { weight: 1 }] },
    { actions: [{ set_headers: { 'X-Track': 0 } }] },
  ];
  const gateway = await startRoute({ 'traffic-label': { rules } });
  await statuses(gateway, ...times(4, '/a?v=2'), '/b');
  expect(gateway.backend.seen.map(({ headers }) => headers['x-track']).sort()).toEqual(['0', '0', 'v2', 'v2', 'v2']);
  expect(String(problemsOf('traffic-label', { rules: [{ actions: [{ add_headers: {} }] }] }))).toContain('add_headers');
});
