// The backend, and each proxy set up to do the same work in front of it.
import type { ChildProcess } from 'node:child_process';
import { mkdtempSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { makeCertificate } from '../../test/support/certificates.ts';
import { freePort, LOAD_CORE, PROXY_CORE, scratch, scratchFile, start, until, untilListening } from './processes.ts';

export interface RunningProxy {
  process: ChildProcess;
  port: number;
  tlsPort?: number;
  /** Adds or replaces one file of manifests. */
  write?(file: string, documents: object[]): void;
}

export interface Backend {
  port: number;
  /** Speaks HTTP/2 with prior knowledge. */
  grpcPort: number;
}

const { cert, key } = await makeCertificate('bench.test', { hosts: ['bench.test'] });
const certFile = scratchFile('cert.pem', cert);
const keyFile = scratchFile('key.pem', key);
export const certificate = { id: 'bench', sni: '*', cert, key };

async function startNginx(core: string, port: number, http: string): Promise<ChildProcess> {
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${scratch};`);
  const config = scratchFile(
    `nginx-${port}.conf`,
    `daemon off; master_process off; pid ${scratch}/${port}.pid; events { worker_connections 15000; }
     http { access_log off; keepalive_requests 1000000000; ${temporary.join(' ')} ${http} }`,
  );
  const process = start(core, ['nginx', '-e', 'stderr', '-c', config]);
  await untilListening(port);
  return process;
}

/** Answers 1 KiB, or 100 KiB for /large. For /upload it reads the whole body first, which `return` does not. */
export async function startBackend(): Promise<Backend> {
  const [port, grpcPort] = [await freePort(), await freePort()];
  const large = scratchFile('large', 'x'.repeat(100 * 1024));
  const small = `return 200 "${'x'.repeat(1024)}";`;
  await startNginx(
    LOAD_CORE,
    port,
    `sendfile on; open_file_cache max=10;
     upstream self { server 127.0.0.1:${port}; keepalive 64; }
     server {
       listen 127.0.0.1:${port} backlog=4096; location / { ${small} } location = /large { alias ${large}; }
       location = /upload {
         client_body_buffer_size 1m; proxy_pass http://self/; proxy_http_version 1.1; proxy_pass_request_body off;
         proxy_set_header Connection ""; proxy_set_header Content-Length "";
       }
     }
     server { listen 127.0.0.1:${grpcPort} http2; default_type application/grpc; add_trailer grpc-status 0; location / { ${small} } }`,
  );
  return { port, grpcPort };
}

export async function nginx(backend: Backend): Promise<RunningProxy> {
  const [port, tlsPort] = [await freePort(), await freePort()];
  const process = await startNginx(
    PROXY_CORE,
    port,
    `upstream app { server 127.0.0.1:${backend.port}; keepalive 320; }
     upstream rpc { server 127.0.0.1:${backend.grpcPort}; keepalive 320; }
     server {
       listen 127.0.0.1:${port} backlog=4096; listen 127.0.0.1:${tlsPort} ssl http2 backlog=4096;
       ssl_certificate ${certFile}; ssl_certificate_key ${keyFile}; ssl_protocols TLSv1.2 TLSv1.3;
       client_body_buffer_size 1m;
       location /rpc { grpc_pass grpc://rpc; }
       location / {
         proxy_pass http://app; proxy_http_version 1.1; proxy_set_header Connection "";
         proxy_set_header Host $http_host; proxy_set_header X-Real-IP $remote_addr;
         proxy_set_header X-Forwarded-For $remote_addr; proxy_set_header X-Forwarded-Proto $scheme;
         proxy_set_header X-Forwarded-Host $host; proxy_set_header X-Forwarded-Port $server_port;
       }
     }`,
  );
  return { process, port, tlsPort };
}

export async function haproxy(backend: Backend): Promise<RunningProxy> {
  const [port, tlsPort] = [await freePort(), await freePort()];
  const config = `global
      nbthread 1
    defaults
      mode http
      timeout connect 60s
      timeout client 60s
      timeout server 60s
      option forwardfor
      http-reuse always
    listen app
      bind 127.0.0.1:${port}
      bind 127.0.0.1:${tlsPort} ssl crt ${scratchFile('pair.pem', `${cert}\n${key}`)} alpn h2,http/1.1
      use_backend rpc if { path /rpc }
      server app 127.0.0.1:${backend.port}
    backend rpc
      server rpc 127.0.0.1:${backend.grpcPort} proto h2
`;
  const process = start(PROXY_CORE, ['haproxy', '-db', '-f', scratchFile('haproxy.cfg', config)]);
  await untilListening(port);
  return { process, port, tlsPort };
}

export async function caddy(backend: Backend): Promise<RunningProxy> {
  const port = await freePort();
  const transport = { protocol: 'http', keep_alive: { max_idle_conns_per_host: 320 } };
  const handle = [{ handler: 'reverse_proxy', upstreams: [{ dial: `127.0.0.1:${backend.port}` }], transport }];
  const server = { listen: [`127.0.0.1:${port}`], automatic_https: { disable: true }, routes: [{ handle }] };
  const config = scratchFile(
    'caddy.json',
    JSON.stringify({ admin: { disabled: true }, apps: { http: { servers: { server } } } }),
  );
  const env = { PATH: globalThis.process.env.PATH, HOME: scratch };
  const process = start(PROXY_CORE, ['caddy', 'run', '--config', config], { stdio: 'ignore', env });
  await untilListening(port);
  return { process, port };
}

export interface PorticoOptions {
  flags?: string[];
  node?: string;
  /** The folder of a built Portico. */
  build?: string;
  cores?: string;
}

export interface Portico extends RunningProxy {
  /** Milliseconds from the start of the process until `/readyz` answered 200. */
  readyAfter: number;
}

export async function portico(
  documents: object[],
  { flags = [], node = process.execPath, build = '.', cores = PROXY_CORE }: PorticoOptions = {},
): Promise<Portico> {
  const ports = { http: await freePort(), https: await freePort(), status: await freePort() };
  const folder = mkdtempSync(join(scratch, 'manifests-'));
  const write = (file: string, objects: object[]): void => {
    renameSync(scratchFile('next', objects.map((one) => JSON.stringify(one)).join('\n---\n')), join(folder, file));
  };
  write('all.yaml', documents);
  const addresses = Object.entries(ports).flatMap(([name, port]) => [`--${name}`, `127.0.0.1:${port}`]);
  const fixed = [
    '--manifests',
    folder,
    '--workers',
    '1',
    '--access-log',
    'off',
    '--control',
    'off',
    '--log-level',
    'warn',
  ];
  const startedAt = performance.now();
  // As under a container runtime, standard output is a pipe that another process empties.
  const reader = start(LOAD_CORE, ['cat'], { stdio: ['pipe', 'ignore', 'inherit'] });
  const child = start(cores, [node, join(build, 'dist/cli/main.js'), 'serve', ...fixed, ...addresses, ...flags], {
    stdio: ['ignore', reader.stdin, 'inherit'],
  });
  reader.stdin?.destroy();
  await until('Portico', async () => (await fetch(`http://127.0.0.1:${ports.status}/readyz`)).ok);
  return { process: child, port: ports.http, tlsPort: ports.https, readyAfter: performance.now() - startedAt, write };
}

export function upstreamOf(port: number): { nodes: Record<string, number> } {
  return { nodes: { [`127.0.0.1:${port}`]: 1 } };
}
