import { expect, it } from 'vitest';
import { send } from '../../support/client.ts';
import { startPortico } from '../../support/portico.ts';

it('counts for all workers, which agree on the id with server-info', async () => {
  const documents = { routes: [{ id: 1, uri: '/apisix/status', plugins: { 'public-api': {} } }] };
  const portico = await startPortico({ documents, args: ['--workers', '2', '--control', '127.0.0.1:0'] });
  await Promise.all(Array.from({ length: 20 }, () => portico.send('/none')));
  const { id, status } = (await portico.send('/apisix/status')).json;
  expect(status).toMatchObject({ accepted: '21', handled: '21', total: '21', reading: '0', writing: '1' });
  expect(Number(status.active) - Number(status.waiting)).toBe(1);

  // The workers take turns at the control port.
  const info = async () => (await send(portico.ports.control, { host: 'localhost', path: '/v1/server_info' })).json;
  const [first, second] = [await info(), await info()];
  expect(first.id).toBe(id);
  expect(second).toEqual(first);
}, 180_000);
