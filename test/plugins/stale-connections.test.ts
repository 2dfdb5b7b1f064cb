// The stand-in closes each connection as its second request arrives, which real services do only now and then.
import { expect, it } from 'vitest';
import { startServer } from '../support/backend.ts';
import { startRoute } from '../support/gateway.ts';

async function startClosing(status = 200) {
  const used = new WeakSet();
  const seen = { requests: 0 };
  const server = await startServer(({ socket }, response) => {
    seen.requests++;
    if (used.has(socket)) socket.destroy();
    else response.writeHead(status).end('{"result":{"allow":true}}');
    used.add(socket);
  });
  return { url: server.url, seen };
}

const timeout = 60_000;

it.each([
  ['forward-auth', 401, (uri) => ({ uri, request_method: 'POST', allow_degradation: true }), [401, 401], 3],
  ['external-auth', 200, (url) => ({ url, method: 'POST' }), [200, 200], 3],
  ['opa', 200, (host) => ({ host, policy: 'p' }), [200, 200], 3],
  ['azure-functions', 200, (function_uri) => ({ function_uri }), [200, 503], 2],
])('%s repeats a POST only if that is harmless', async (name, status, configFor, statuses, requests) => {
  const { url, seen } = await startClosing(status);
  const { send } = await startRoute({ [name]: { ...configFor(url), timeout } });
  const post = async () => (await send({ method: 'POST', body: 'x' })).status;
  expect([await post(), await post()]).toEqual(statuses);
  expect(seen.requests).toBe(requests);
});
