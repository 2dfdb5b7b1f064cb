// `npm start`: Portico on loopback, serving ./manifests in front of a backend that describes each request,
// and of a demo language model.
// Arguments and PORTICO_* variables are passed on to `portico serve`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { createInterface } from 'node:readline';
import { demoModel } from './demo-model.js';

const BINARY = join(import.meta.dirname, '../dist/cli/main.js');
const MANIFESTS = relative('.', join(import.meta.dirname, 'manifests')) || '.';
const DEFAULTS = {
  PORTICO_HTTP: '127.0.0.1:9080',
  PORTICO_HTTPS: '127.0.0.1:9443',
  PORTICO_STATUS: '127.0.0.1:9091',
  PORTICO_WORKERS: '1',
  PORTICO_ACCESS_LOG: 'text',
};

function demoBackend({ method, url, headers }, response) {
  response.setHeader('content-type', 'application/json');
  response.end(`${JSON.stringify({ from: 'the demo backend', method, url, headers }, null, 2)}\n`);
}

async function listen(handle) {
  const server = createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

function endpointSlice(port) {
  return {
    apiVersion: 'discovery.k8s.io/v1',
    kind: 'EndpointSlice',
    metadata: { name: 'demo', labels: { 'kubernetes.io/service-name': 'demo' } },
    addressType: 'IPv4',
    ports: [{ name: 'http', port }],
    endpoints: [{ addresses: ['127.0.0.1'] }],
  };
}

function modelSecret(port) {
  const entries = ['first', 'spare'].flatMap((name) => [
    [`instances.${name}.override.endpoint`, `http://127.0.0.1:${port}`],
    [`instances.${name}.auth.header.Authorization`, 'Bearer demo-provider-key'],
  ]);
  return {
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name: 'demo-model' },
    stringData: Object.fromEntries(entries),
  };
}

function printHints({ http, https, status }) {
  const prompt = '{"messages":[{"role":"user","content":"Hello"}],"stream":true}';
  const hints = [
    http && `curl http://${http}/ -H 'Host: hello.example.com'`,
    http && `curl http://${http}/orders -H 'Host: api.example.com'  # 401`,
    http && `curl http://${http}/orders -H 'Host: api.example.com' -H 'apikey: demo-key'  # 429 the fourth time`,
    http && `curl http://${http}/cart -H 'Host: shop.example.com'`,
    http &&
      `curl http://${http}/v1/chat/completions -H 'Host: ai.example.com' -H 'apikey: demo-key' --json '${prompt}'`,
    https && `curl -k https://${https}/ -H 'Host: hello.example.com'`,
    status && `curl http://${status}/metrics`,
  ];
  console.log(`\nPortico is serving ${MANIFESTS}. Edits there apply at once, and Ctrl-C stops it. Try:\n`);
  console.log(`  ${hints.filter(Boolean).join('\n  ')}\n`);
}

const scratch = mkdtempSync(join(tmpdir(), 'portico-demo-'));
writeFileSync(join(scratch, 'endpoints.json'), JSON.stringify(endpointSlice(await listen(demoBackend))));
const modelPort = await listen((request, response) => demoModel(request, response).catch(() => response.destroy()));
writeFileSync(join(scratch, 'model.json'), JSON.stringify(modelSecret(modelPort)));

// Ctrl-C reaches this process twice, from the terminal and from npm, and a second signal would cut Portico's
// shutdown short. So Portico gets a process group of its own, and one signal from here.
const flags = ['--manifests', MANIFESTS, '--manifests', scratch, ...process.argv.slice(2)];
const portico = spawn(process.execPath, [BINARY, 'serve', ...flags], {
  env: { ...DEFAULTS, ...process.env },
  stdio: ['ignore', 'inherit', 'pipe'],
  detached: true,
});
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => portico.killed || portico.kill());

const addresses = {};
createInterface(portico.stderr).on('line', (line) => {
  console.error(line);
  const entry = line.startsWith('{') ? JSON.parse(line) : {};
  if (entry.msg === 'listening') addresses[entry.listener] = entry.address;
  if (entry.msg === 'ready') printHints(addresses);
});

const [code] = await once(portico, 'close');
rmSync(scratch, { recursive: true });
process.exit(code ?? 1);
