import { createControlServer } from '../../src/admin/control/server.ts';
import { listen } from './backend.ts';
import { type Sent, send } from './client.ts';
import { startGateway } from './gateway.ts';

/** `startGateway` with a control port. Calls reach the engine as copies, as they would a serving thread. */
export async function startControl(documents, { hosts = [], admin = undefined, ...settings } = {}) {
  const gateway = await startGateway(documents, { stats: true, ...settings });
  const { engine, reconciler, catalog, log } = gateway;
  const methods = {
    backend: 'describeBackend',
    control: 'callControlEndpoint',
    ways: 'describeWays',
    stats: 'takeStats',
  };
  const ask = async (name, question) => structuredClone(await engine[methods[name] ?? name](structuredClone(question)));
  const workers = { askOne: ask, askAny: ask, askAll: async (name, question) => [await ask(name, question)] };
  const { port } = await listen(createControlServer({ reconciler, catalog, workers, hosts, admin, log }));
  const control = (sent: Sent | string) =>
    send(port, { host: `127.0.0.1:${port}`, ...(typeof sent === 'string' ? { path: sent } : sent) });
  const explain = async (url: string, more = {}) =>
    (await control({ method: 'POST', path: '/portico/explain', body: JSON.stringify({ url, ...more }) })).json;
  return { ...gateway, controlPort: port, control, explain };
}
