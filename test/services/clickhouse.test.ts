// Needs ClickHouse (Debian: clickhouse-server).
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { tally } from '../plugins/logging/support.ts';
import { startRoute } from '../support/gateway.ts';
import { startProgram } from './support/program.ts';

async function startClickHouse() {
  const { port, stop } = await startProgram('clickhouse-server', ({ port, folder }) => {
    const user =
      '<password>pä€s</password><networks><ip>127.0.0.1</ip></networks><profile>default</profile><quota>default</quota>';
    const config = `<yandex>
      <listen_host>127.0.0.1</listen_host><http_port>${port}</http_port><path>${folder}/</path>
      <mark_cache_size>1048576</mark_cache_size><logger><console>1</console></logger>
      <users><u>${user}</u></users><profiles><default/></profiles><quotas><default/></quotas>
    </yandex>`;
    writeFileSync(join(folder, 'config.xml'), config);
    return ['--config-file', join(folder, 'config.xml')];
  });
  onTestFinished(stop);
  const url = `http://127.0.0.1:${port}`;
  const query = async (body) => (await fetch(`${url}/?user=u&password=pä€s`, { method: 'POST', body })).text();
  return { url, query };
}

it("inserts rows, in which a client's text stays text", async () => {
  const { url, query } = await startClickHouse();
  expect(await query('CREATE TABLE logs (name String, route_id String) ENGINE = Memory')).toBe('');
  const names = ['\'"}\n', '\\ud800', '😀', 'half \ud800'];
  const { send, engine } = await startRoute({
    'clickhouse-logger': {
      endpoint_addr: url,
      user: 'u',
      password: 'pä€s',
      logtable: 'logs',
      timeout: 50,
      batch_max_size: names.length,
      log_format: { name: '$post_arg.name' },
    },
  });
  const headers = { 'content-type': 'application/json' };
  for (const name of names) await send({ method: 'POST', headers, body: JSON.stringify({ name }) });
  await expect.poll(() => tally(engine.metrics, 'sent')).toBe(names.length);
  const { data } = JSON.parse(await query('SELECT name FROM logs FORMAT JSON'));
  expect(data.map(({ name }) => name)).toEqual(names.map((name) => name.toWellFormed()));
});
