// Secret managers and registries through the built program.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { makeCertificate } from '../support/certificates.ts';
import { send } from '../support/client.ts';
import { runPortico, scratchFolder, startPortico } from '../support/portico.ts';
import { json, startVault } from '../support/vault.ts';

test('is ready with its secrets and nodes, keeps them through an outage, and shows no value', async () => {
  const [vault, backend, pair] = [
    await startVault({ app: { word: 'hunter2' } }),
    await startBackend(),
    await makeCertificate('a.test'),
  ];
  const consul = await startBackend(
    json([{ Service: { Address: '127.0.0.1', Port: backend.port } }], 200, { 'x-consul-index': '1' }),
  );
  const discovery = { consul: { servers: [consul.url], token: 'consul-token', shared_size: '1m' } };
  const config = join(scratchFolder({ 'config.yaml': JSON.stringify({ discovery }) }), 'config.yaml');
  const args = ['--config', config, '--secret-env', 'TOKEN,CERT,KEY'];
  const env = { TOKEN: 'vault-token', CERT: pair.cert, KEY: pair.key };
  const plugins = { 'proxy-rewrite': { headers: { set: { word: '$secret://vault/1/app/word' } } } };
  const portico = await startPortico({
    documents: {
      secrets: [{ ...vault.manager, id: 'vault/1', token: '$ENV://TOKEN' }],
      ssls: [{ id: 's', sni: 'a.test', cert: '$env://CERT', key: '$env://KEY' }],
      routes: [{ id: 'r', uri: '/', plugins, upstream: { discovery_type: 'consul', service_name: 'web' } }],
    },
    args: [...args, '--secret-refresh', '100ms', '--control', '127.0.0.1:0', '--https', '127.0.0.1:0'],
    env,
  });
  expect(await portico.send({ host: 'a.test', tls: {} })).toMatchObject({ status: 200, certificate: 'a.test' });
  expect(backend.last().headers.word).toBe('hunter2');
  expect(portico.logged('discovery.consul.shared_size: has no effect')).toHaveLength(1);

  vault.fault = consul.answer = { status: 500 };
  for (const source of ['secrets', 'discovery'])
    await expect.poll(() => portico.metric(`portico_failing_fetches{source="${source}"}`)).toBe(1);
  expect((await portico.send()).status).toBe(200);

  const control = (path) => send(portico.ports.control, { path, host: 'localhost' });
  const paths = ['/v1/discovery/consul/dump', '/v1/routes', '/portico/overview', '/portico/detail?kind=routes&id=r'];
  const shown = await Promise.all(paths.map(control));
  expect(shown.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
  expect(shown[0].json.services).toEqual({ web: backend.upstream.nodes });
  expect(JSON.stringify([shown.map(({ body }) => body), portico.logs])).not.toMatch(/hunter2|vault-token|consul-token/);

  await portico.stop('SIGKILL');
  const calls = vault.seen.length + consul.seen.length;
  const documents = {
    secrets: [{ ...vault.manager, id: 'vault/1' }],
    routes: [{ uri: '/', plugins, upstream: { discovery_type: 'consul', service_name: 'web' } }],
  };
  const checked = await runPortico(['check', '-', ...args], { input: JSON.stringify(documents) });
  expect([checked.code, checked.stdout, vault.seen.length + consul.seen.length]).toEqual([
    0,
    expect.not.stringContaining('secret'),
    calls,
  ]);
});
