// One namespace does all that it can to hurt the gateway, in a seeded order. Another must not notice.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { custom, rule, service, slice } from '../support/objects.ts';
import { scratchFolder, startPortico } from '../support/portico.ts';

const GIB = 2 ** 30;
/** What Portico and Node choose in a container of 1 GiB. */
const CAPPED = { args: ['--body-memory', '256Mi'], env: { NODE_OPTIONS: '--max-old-space-size=512' } };
const PATIENTLY = { timeout: 120_000 };

const plugin = (name, config) => ({ name, enable: true, config });
const lua = (code) =>
  plugin('serverless-pre-function', { phase: 'access', functions: [`return function() ${code} end`] });
const route = (id, hosts, plugins = [], paths = ['/*']) =>
  custom('ApisixRoute', id, { http: [rule('r', { plugins }, { hosts, paths })] });
const noisy = (name, plugins) => JSON.stringify(route(`noisy/${name}`, [`${name}.noisy.test`], plugins));
const many = (count, make) => Array.from({ length: count }, (_, at) => make(at));

/** Sends all but the last byte of a 60 MB body, or as much as is taken before a refusal. */
function upload(port, host, filler) {
  const sent = request({ host: '127.0.0.1', port, method: 'POST', agent: false, headers: { host } });
  onTestFinished(() => void sent.destroy());
  sent.setHeader('content-length', filler.length + 1);
  return new Promise((done) => sent.on('response', done).on('error', done).write(filler, done));
}

const ABUSES = {
  deep: {
    text: noisy('deep', [plugin('cors', { x: 'DEEP' })]).replace('"DEEP"', '['.repeat(9000) + ']'.repeat(9000)),
    use: async (portico) => expect((await portico.send({ host: 'deep.noisy.test' })).status).toBe(503),
  },
  wide: {
    text: JSON.stringify(
      route(
        'noisy/wide',
        many(3000, (at) => `h${at}.noisy.test`),
        [],
        many(3000, (at) => `/p${at}`),
      ),
    ),
    use: async (portico) => expect((await portico.send({ host: 'h2999.noisy.test', path: '/p7' })).status).toBe(200),
  },
  aliases: {
    text: ['a0: &a0 [x]', ...many(30, (at) => `a${at + 1}: &a${at + 1} [*a${at}, *a${at}, *a${at}]`)].join('\n'),
    use: (portico) => expect.poll(() => portico.logs.some(({ msg }) => /aliases expand/.test(msg))).toBe(true),
  },
  uploads: {
    text: noisy('uploads', [plugin('forward-auth', { uri: 'http://auth.noisy.test/', request_method: 'POST' })]),
    async use(portico) {
      const filler = Buffer.alloc(60e6);
      await Promise.all(many(20, () => upload(portico.ports.http, 'uploads.noisy.test', filler)));
      expect(await portico.metric('portico_body_memory_refusals_total')).toBeGreaterThan(0);
    },
  },
  loop: {
    text: noisy('loop', [lua('while true do end')]),
    async use(portico) {
      const replies = await Promise.all(many(40, () => portico.send({ host: 'loop.noisy.test' })));
      // 500 is a run that was stopped, and 503 one that the budget did not start.
      expect(new Set(replies.map(({ status }) => status))).toEqual(new Set([500, 503]));
    },
  },
  names: {
    text: noisy('names', [plugin('forward-auth', { uri: 'http://silent.noisy.test/', timeout: 200 })]),
    async use(portico) {
      const replies = await Promise.all(many(40, () => portico.send({ host: 'names.noisy.test' })));
      expect(new Set(replies.map(({ status }) => status))).toEqual(new Set([403]));
    },
  },
  forgery: {
    text: noisy('forgery', [
      plugin('real-ip', { source: 'arg_ip' }),
      plugin('public-api', { uri: '/apisix/batch-requests' }),
    ]),
    async use(portico) {
      const body = JSON.stringify({ pipeline: [{ path: '/', headers: { Host: 'admin.quiet.test' } }] });
      const reply = await portico.send({ host: 'forgery.noisy.test', method: 'POST', path: '/?ip=10.1.2.3', body });
      expect(JSON.parse(reply.body)).toMatchObject([{ status: 404 }]);
    },
  },
};

async function listening(server, start) {
  onTestFinished(() => void server.close());
  await once(start(server), 'listening');
  return server.address().port;
}

it("serves a namespace's requests and changes while another abuses the gateway", { timeout: 300_000 }, async () => {
  const port = await listening(
    createServer((_, reply) => reply.end('ok')),
    (one) => one.listen(0, '127.0.0.1'),
  );
  const silentDns = await listening(createSocket('udp4'), (one) => one.bind(0, '127.0.0.1'));
  const folder = scratchFolder();
  function write(name, text) {
    writeFileSync(join(folder, 'next'), text);
    renameSync(join(folder, 'next'), join(folder, `${name}.yaml`));
  }
  const backend = (id) => [service(id), slice(id, ['127.0.0.1'], { ports: [{ name: 'http', port }] })];
  const quiet = (...hosts) => [
    ...['quiet/web', 'noisy/web'].flatMap(backend),
    route('quiet/site', ['quiet.test', ...hosts], [lua('ngx.req.set_header("X-Seen", "yes")')]),
    route('quiet/admin', ['admin.quiet.test'], [plugin('ip-restriction', { whitelist: ['10.1.2.3'] })]),
  ];
  write('quiet', JSON.stringify(quiet()));
  const flags = ['--manifests', folder, '--state-dir', scratchFolder(), '--tenancy', 'strict', '--workers', '2'];
  const args = [...flags, '--resolver', `127.0.0.1:${silentDns}`, ...CAPPED.args];
  const portico = await startPortico({ args, env: CAPPED.env });

  const statuses = new Set();
  let isOver = false;
  const steady = (async () => {
    while (!isOver) statuses.add((await portico.send({ host: 'quiet.test' }).catch(String)).status);
  })();
  onTestFinished(() => {
    isOver = true;
  });

  const names = Object.keys(ABUSES);
  const [order] = fc.sample(fc.shuffledSubarray(names, { minLength: names.length }), 1);
  for (const name of order) {
    write(name, ABUSES[name].text);
    // Written second, so the abuse is in force on a worker once this change is.
    write('quiet', JSON.stringify(quiet(`${name}.quiet.test`)));
    const changed = async () => {
      const replies = await Promise.all(many(8, () => portico.send({ host: `${name}.quiet.test` })));
      return replies.every(({ status }) => status === 200);
    };
    await expect.poll(changed, PATIENTLY).toBe(true);
    await ABUSES[name].use(portico);
  }
  isOver = true;
  await steady;

  expect([...statuses]).toEqual([200]);
  expect((await portico.status('/metrics')).body).not.toMatch(/^portico_worker_restarts_total\S* [1-9]/m);
  const report = `/proc/${portico.child.pid}/status`;
  const peak = existsSync(report) ? Number(/VmHWM:\s+(\d+)/.exec(readFileSync(report, 'utf8'))[1]) * 1024 : undefined;
  expect(peak ?? (await portico.metric('process_resident_memory_bytes'))).toBeLessThan(GIB);
});
