import { expect, test } from 'vitest';
import { startBackend } from '../../support/backend.ts';
import { startGateway } from '../../support/gateway.ts';
import { startSite } from '../identity/support.ts';

const users = { mira: { 'key-auth': { key: 'mira' } }, olaf: { 'key-auth': { key: 'olaf' } } };

test('limits the methods of the users that it names', async () => {
  const restriction = { allowed_by_methods: [{ user: 'mira', methods: ['GET'] }] };
  const { outcome } = await startSite({ 'key-auth': {}, 'consumer-restriction': restriction }, users);
  expect(await outcome('/?apikey=mira')).toBe('mira');
  expect(await outcome({ method: 'POST', path: '/?apikey=mira' })).toBe('403 The consumer_name is forbidden.');
  expect(await outcome({ method: 'POST', path: '/?apikey=olaf' })).toBe('olaf');
});

test('lets the blacklist outrank the whitelist', async () => {
  const restriction = { whitelist: ['mira', 'olaf'], blacklist: ['olaf'] };
  const { outcome } = await startSite({ 'key-auth': {}, 'consumer-restriction': restriction }, users);
  expect(await outcome('/?apikey=mira')).toBe('mira');
  expect(await outcome('/?apikey=olaf')).toBe('403 The consumer_name is forbidden.');
});

test('answers 401 when nobody was identified', async () => {
  const { outcome } = await startSite({ 'consumer-restriction': { blacklist: ['olaf'] } });
  expect(await outcome()).toBe('401 The request is rejected, please check the consumer_name for this request');
});

test.each([
  ['route_id', 'a', 403],
  ['service_id', '1', 403],
  ['consumer_group_id', 'other', 403],
  ['consumer_group_id', '7', 200],
])('on a consumer, restricts by %s to %s', async (type, allowed, statusOfB) => {
  const { upstream } = await startBackend();
  const { send } = await startGateway({
    services: [1, 2].map((id) => ({ id, upstream, plugins: { 'key-auth': {} } })),
    routes: [
      { id: 'a', uri: '/a', service_id: 1 },
      { id: 'b', uri: '/b', service_id: 2 },
    ],
    consumer_groups: [{ id: 7, plugins: {} }],
    consumers: [
      {
        username: 'mira',
        group_id: 7,
        plugins: { ...users.mira, 'consumer-restriction': { type, whitelist: [allowed] } },
      },
    ],
  });
  expect((await send('/a?apikey=mira')).status).toBe(allowed === 'other' ? 403 : 200);
  expect((await send('/b?apikey=mira')).status).toBe(statusOfB);
});
