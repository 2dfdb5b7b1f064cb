// What the throughput benchmark runs, and what it compares each case with.

import { join } from 'node:path';
import { headerModule } from '../test/support/wat.ts';
import type { Load } from './support/load.ts';
import { LOAD_CORE, PROXY_CORE, scratchFile } from './support/processes.ts';
import {
  type Backend,
  caddy,
  certificate,
  nginx,
  type PorticoOptions,
  portico,
  type RunningProxy,
  upstreamOf,
} from './support/proxies.ts';
import { manyRoutes, type RouteKind } from './support/route-kinds.ts';

export interface Case {
  name: string;
  /** Cases with the same function share one process. */
  start: (backend: Backend) => Promise<RunningProxy>;
  load?: Load;
  /** Runs beside the load, until the function that it returns is called. */
  meanwhile?: (proxy: RunningProxy) => () => void;
  against?: Case;
}

const MANY_ROUTES = 5000;
export const BROWSER = {
  'User-Agent': 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36',
  Accept: 'text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8',
  'Accept-Encoding': 'gzip, deflate, br, zstd',
  'Accept-Language': 'en-GB,en;q=0.9',
  Cookie: `session=${'a1b2c3d4'.repeat(16)}; theme=dark; consent=all; visitor=${'9'.repeat(32)}`,
  Referer: 'https://bench.test/some/earlier/page',
  'Sec-Fetch-Mode': 'navigate',
  'Sec-Fetch-Site': 'same-origin',
};

export function site({ plugins = {}, consumers = 0, routes = 1 } = {}, options?: PorticoOptions): Case['start'] {
  const uriOf = (n: number): string => (routes === 1 ? '/*' : `/service-${n}/*`);
  return (backend) => {
    const document = {
      ssls: [certificate],
      upstreams: [
        { id: 'app', ...upstreamOf(backend.port) },
        { id: 'rpc', scheme: 'grpc', ...upstreamOf(backend.grpcPort) },
      ],
      routes: [
        ...Array.from({ length: routes }, (_, n) => ({ id: `r${n}`, uri: uriOf(n), upstream_id: 'app', plugins })),
        { id: 'rpc', uri: '/rpc', upstream_id: 'rpc' },
      ],
      consumers: Array.from({ length: consumers }, (_, n) => ({
        username: `c${n}`,
        plugins: { 'key-auth': { key: `key-${n}` } },
      })),
    };
    return portico([document], options);
  };
}

async function wasmSite(backend: Backend): Promise<RunningProxy> {
  const file = scratchFile('set-header.wasm', await headerModule('on', 'X-Plugin'));
  const config = { wasm: { plugins: [{ name: 'set-header', priority: 1, file }] } };
  const flags = ['--config', scratchFile('wasm.yaml', JSON.stringify(config))];
  return site({ plugins: { 'set-header': { conf: 'unused' } } }, { flags })(backend);
}

export function changeRoutes(proxy: RunningProxy): () => void {
  let edition = 0;
  const timer = setInterval(
    () =>
      proxy.write?.('changing.yaml', [
        { routes: [{ id: 'changing', uri: `/changing-${edition++}/*`, upstream_id: 'app' }] },
      ]),
    50,
  );
  return () => clearInterval(timer);
}

const guards = { 'key-auth': {}, 'limit-count': { count: 2_000_000_000, time_window: 3600 } };
export const THREE_PLUGINS = { ...guards, prometheus: {} };
const luaHeader = {
  'serverless-pre-function': { functions: ['return function() ngx.req.set_header("X-Plugin", "lua") end'] },
};
export const withKey = { headers: { apikey: 'key-0' } };
const plainSite = site();
const manySite = site({ routes: MANY_ROUTES });

const plainNginx: Case = { name: 'plain: nginx', start: nginx };
const plain: Case = { name: 'plain: Portico', start: plainSite, against: plainNginx };
const guarded: Case = {
  name: 'plugins: key-auth, limit-count',
  start: site({ plugins: guards, consumers: 1 }),
  load: withKey,
  against: plain,
};
const browser: Case = {
  name: 'routes: 1, browser headers',
  start: plainSite,
  load: { path: '/service-%d/page', spread: MANY_ROUTES, headers: BROWSER },
};
const manyOfKind = (kind: RouteKind): Case => ({
  name: `kinds: 5,000 ${kind}s`,
  start: ({ port }) => portico(manyRoutes(kind, MANY_ROUTES, () => 'bench.test', port)),
  load: { path: '/r2500/x' },
});
const many: Case = { ...browser, name: 'routes: 5,000, browser headers', start: manySite, against: browser };
const withDashboard = { flags: ['--control', '127.0.0.1:0'] };
const examplePlugins = ['--plugin-dir', join(import.meta.dirname, '../examples/plugins')];
const bothCores = `${PROXY_CORE},${LOAD_CORE}`;
const oneWorker: Case = { name: 'workers: 1, on both cores', start: site({}, { cores: bothCores }) };

function besideNginx(name: string, load: Load): Case[] {
  const against = { name: `${name}: nginx`, start: nginx, load };
  return [against, { name: `${name}: Portico`, start: plainSite, load, against }];
}

export function allCases(): Case[] {
  return [
    plainNginx,
    plain,
    { name: 'peers: Caddy', start: caddy, against: plainNginx },
    guarded,
    {
      name: 'plugins: the same, 10,000 consumers',
      start: site({ plugins: guards, consumers: 10_000 }),
      load: withKey,
      against: guarded,
    },
    {
      name: 'plugins: a header, set in TypeScript',
      start: site({ plugins: { 'set-header': { name: 'X-Plugin', value: 'on' } } }, { flags: examplePlugins }),
      against: plain,
    },
    { name: 'plugins: a header, set in Wasm', start: wasmSite, against: plain },
    { name: 'plugins: prometheus', start: site({ plugins: { prometheus: {} } }), against: plain },
    { name: 'plugins: Lua sets a header', start: site({ plugins: luaHeader }), against: plain },
    browser,
    many,
    { ...many, name: 'routes: 5,000, 20 changes a second', meanwhile: changeRoutes, against: many },
    { ...manyOfKind('HTTPRoute'), against: manyOfKind('ApisixRoute') },
    { name: 'log: JSON access log', start: site({}, { flags: ['--access-log', 'json'] }), against: plain },
    { name: 'dashboard: 1 route', start: site({}, withDashboard), against: plain },
    { ...many, name: 'dashboard: 5,000 routes', start: site({ routes: MANY_ROUTES }, withDashboard), against: many },
    ...besideNginx('4 KiB POST', { bodyBytes: 4096 }),
    ...besideNginx('100 KiB reply', { path: '/large' }),
    ...besideNginx('TLS keep-alive', { tls: true }),
    ...besideNginx('new TLS connections', { tls: true, headers: { Connection: 'close' } }),
    ...besideNginx('HTTP/2, 4 KiB POST', { tls: true, http2: true, bodyBytes: 4096 }),
    oneWorker,
    {
      name: 'workers: 2, on both cores',
      start: site({}, { cores: bothCores, flags: ['--workers', '2'] }),
      against: oneWorker,
    },
  ];
}
