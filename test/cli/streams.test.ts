import { expect, test } from 'vitest';
import { upstreamOf } from '../support/backend.ts';
import { runPortico, scratchFolder, startPortico } from '../support/portico.ts';
import { openUdp } from '../support/streams.ts';

test('with several workers a UDP client keeps one session, and a route with no listener is reported', async () => {
  const backend = await openUdp({ name: 'up' });
  const upstream = upstreamOf(backend.port);
  const { ports, logs, metric } = await startPortico({
    args: ['--udp', '127.0.0.1:0', '--workers', '2'],
    documents: {
      stream_routes: [
        { id: 'udp', upstream },
        { id: 'lost', sni: 'a.test', upstream },
      ],
    },
  });
  const client = await openUdp();
  for (let round = 0; round < 50; round++) expect(await client.ask(ports.udp, `${round}`)).toBe(`up:${round}`);
  expect(new Set(backend.sources).size).toBe(1);
  expect(await metric('portico_stream_sessions{transport="udp"}')).toBe(1);
  expect(JSON.stringify(logs)).toContain('no --tcp-tls listener is on any port');
});

test('PROXY protocol with no trusted proxy is refused', async () => {
  const { code, stderr } = await runPortico(['serve', '--manifests', scratchFolder(), '--proxy-protocol', 'http']);
  expect(code).not.toBe(0);
  expect(stderr).toContain('--proxy-protocol needs --trusted-proxies');
});
