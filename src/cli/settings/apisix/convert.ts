// From an APISIX `config.yaml` to the keys of Portico's own file.
import { existsSync } from 'node:fs';
import { isObject, type JsonObject } from '../../../base/json.ts';
import { XRPC_PROTOCOLS } from '../../../model/xrpc.ts';
import type { Inputs } from '../reader.ts';
import { readYamlFile } from '../yaml-file.ts';
import { Conversion, MAP, SCALAR, TEXT, TEXTS, type Unhonoured } from './conversion.ts';
import { convertDeployment } from './deployment.ts';
import { Installation } from './installation.ts';
import { convertListeners, proxyModeOf } from './listeners.ts';
import { convertNginx } from './nginx.ts';

const SECTIONS = ['apisix', 'nginx_config', 'deployment', 'graphql', 'stream_plugins', 'xrpc', 'etcd'];
const USUAL_STREAM_PLUGINS = ['ip-restriction', 'limit-conn', 'mqtt-proxy', 'syslog', 'traffic-split'];
const SYSTEM_AUTHORITIES = /^(?:system|\/etc\/(?:ssl|pki)\/(?:[\w/-]+\/)?(?:ca-certificates|ca-bundle|cert)\.\w+)$/;
const MIB = 2 ** 20;
const MOST_MATCHED_BYTES = 64 * MIB;

/** After each cause, the values that ask for what Portico does anyway. */
// biome-ignore format: one key a row
const WITHOUT_MEANING: [key: string, cause: string, ...usual: unknown[]][] = [
  ['apisix.enable_reuseport', 'workers use SO_REUSEPORT wherever it is available', true],
  ['apisix.enable_http2', 'HTTP/2 is always offered', true],
  ['apisix.enable_server_tokens', "a reply's Server header never has a version", false],
  ['apisix.extra_lua_cpath', 'Lua modules in C cannot be loaded'],
  ['apisix.match_uri_encoded_slash', 'routes see %2F as a slash', false],
  ['apisix.router.http', 'routes are matched by host first and then by path, and :name is a parameter', 'radixtree_host_uri'],
  ['apisix.router.ssl', 'certificates are chosen by SNI', 'radixtree_sni'],
  ['apisix.dns_resolver_valid', "a name's records last as long as their TTL"],
  ['apisix.resolver_timeout', 'lookups have their own timeouts'],
  ['apisix.enable_resolv_search_opt', 'the search list of /etc/resolv.conf is always used', true],
  ['apisix.ssl.fallback_sni', 'a client with no SNI gets the certificate for *, or else the default one'],
  ['apisix.disable_sync_configuration_during_start', 'objects are always read before traffic is served', false],
  ['apisix.worker_startup_time_threshold', 'a new worker always gets the current objects'],
  ['apisix.lru', 'values are kept until their objects change'],
  ['apisix.events', 'workers share memory, and need no event bus'],
  ['apisix.tracing', 'tracing plugins make their own spans only', false],
  ['etcd', 'etcd is not read'],
];

export interface Converted {
  values: JsonObject;
  /** The key of APISIX's that each of `values` came from. */
  keys: Record<string, string>;
  unhonoured: Unhonoured[];
}

export const isApisixConfig = (values: JsonObject): boolean => SECTIONS.some((name) => Object.hasOwn(values, name));

function convertRequests(file: Conversion, installation: Installation): void {
  const copySwitch = (key: string, flag: string, on: string, off: string): void => {
    const isOn = file.isOn(key);
    if (isOn !== undefined) file.set(flag, isOn ? on : off, key);
  };
  copySwitch('apisix.normalize_uri_like_servlet', 'ignore-path-parameters', 'on', 'off');
  copySwitch('apisix.delete_uri_tail_slash', 'ignore-trailing-slash', 'on', 'off');
  copySwitch('apisix.show_upstream_status_in_response_header', 'upstream-status-header', 'all', 'errors');
  copySwitch('apisix.disable_upstream_healthcheck', 'health-checks', 'off', 'on');
  file.copy('apisix.id', 'instance-id');
  file.copy('apisix.dns_resolver', 'resolver', TEXTS);

  const graphqlBytes = Number(file.take('graphql.max_size', SCALAR) ?? MIB);
  file.set('graphql-max-size', graphqlBytes, 'graphql.max_size');
  const key = 'apisix.max_post_args_readable_size';
  const formBytes = Number(file.take(key, SCALAR) ?? 1) * MIB;
  const wanted = Math.max(graphqlBytes, formBytes === 0 ? Number.POSITIVE_INFINITY : formBytes);
  if (wanted > MOST_MATCHED_BYTES) file.unhonoured.push({ field: key, cause: 'routes see at most 64 MiB of a body' });
  file.set('max-matched-body-size', Math.min(wanted, MOST_MATCHED_BYTES), key);

  const debugFile = installation.confFile('debug', 'yaml');
  const { basic } = existsSync(debugFile) ? readYamlFile(debugFile) : { basic: undefined };
  if (isObject(basic) && basic.enable === true) file.set('plugins-header', true, debugFile);
}

function convertTls(file: Conversion): void {
  const protocols = file.take('apisix.ssl.ssl_protocols', TEXT);
  file.set('tls-protocol', protocols?.trim().split(/\s+/), 'apisix.ssl.ssl_protocols');
  file.copy('apisix.ssl.ssl_ciphers', 'tls-ciphers');
  file.set('tls-tickets', file.isOn('apisix.ssl.ssl_session_tickets') ?? false, 'apisix.ssl.ssl_session_tickets');
  file.set('tls-reject-unknown-names', !file.peek('apisix.ssl.fallback_sni'), 'apisix.ssl');
  const key = 'apisix.ssl.ssl_trusted_certificate';
  const authorities = file.take(key, TEXT)?.split(',') ?? [];
  if (authorities.some((one) => one.trim() && !SYSTEM_AUTHORITIES.test(one.trim())))
    file.skipGuard(key, "Node's own authorities are trusted, with those that NODE_EXTRA_CA_CERTS names");
}

function convertPlugins(file: Conversion, installation: Installation): void {
  const templates = file.take('apisix.extra_lua_path', TEXT)?.split(';').filter(Boolean);
  const paths = templates?.map((one) => installation.underHome(one.trim().replace(/^\$\{?prefix\}?\/?/, '')));
  file.set('lua-path', paths, 'apisix.extra_lua_path');
  file.set('lua-module-hook', file.take('apisix.lua_module_hook', TEXT) || undefined, 'apisix.lua_module_hook');

  const listed = file.take('plugins', TEXTS);
  const ofStreams = file.take('stream_plugins', TEXTS) ?? USUAL_STREAM_PLUGINS;
  const streams = proxyModeOf(file).stream ? ofStreams : [];
  // An emptied list allows no plugin.
  if (file.peek('plugins') !== undefined) file.set('plugins', [...new Set([...(listed ?? []), ...streams])], 'plugins');
  else file.skip('stream_plugins', 'with no plugins list, every plugin may be used');

  const attributes = { ...file.take('plugin_attr', MAP) };
  if (isObject(attributes.prometheus)) {
    const { export_addr, enable_export_server, refresh_interval, ...rest } = attributes.prometheus;
    attributes.prometheus = rest;
    file.skip('plugin_attr.prometheus.refresh_interval', 'metrics are always current when they are scraped');
  }
  for (const name of Object.keys(attributes)) {
    if (!listed || listed.includes(name) || streams.includes(name)) continue;
    file.unhonoured.push({
      field: `plugin_attr.${name}`,
      cause: 'has no effect, as in APISIX, unless plugins lists it',
    });
    delete attributes[name];
  }
  const cache = file.take('apisix.proxy_cache', MAP);
  if (cache && (listed?.includes('proxy-cache') ?? true)) attributes['proxy-cache'] ??= cache;
  file.set('plugin_attr', attributes, 'plugin_attr');
}

function convertXrpc(file: Conversion): void {
  const key = 'xrpc.protocols';
  const entry = { type: 'object', properties: { name: TEXT }, required: ['name'] } as const;
  const names = file.take(key, { type: 'array', items: entry })?.flatMap(({ name }, index) => {
    if (XRPC_PROTOCOLS.some((known) => known === name)) return [name];
    file.unhonoured.push({
      field: `${key}[${index}]`,
      cause: `there is no ${name}, only ${XRPC_PROTOCOLS.join(' and ')}`,
    });
    return [];
  });
  file.set('xrpc-protocol', names, key);
}

/** `ownKeys` may stand beside APISIX's sections. One that is a flag wins over what the sections say of it. */
export function convertApisixConfig(
  path: string,
  written: JsonObject,
  ownKeys: readonly string[],
  variables: Inputs['variables'],
): Converted {
  const file = new Conversion(path, written);
  const installation = new Installation(path, variables);
  convertListeners(file);
  convertDeployment(file, installation);
  convertNginx(file, installation);
  convertRequests(file, installation);
  convertTls(file);
  convertPlugins(file, installation);
  convertXrpc(file);
  for (const [key, cause, ...usual] of WITHOUT_MEANING) file.skip(key, cause, ...usual);
  file.reportRest(ownKeys);

  const { flags: values, keys, unhonoured } = file;
  for (const name of ownKeys) {
    if (written[name] === undefined || keys[name] === name) continue;
    values[name] = written[name];
    delete keys[name];
  }
  return { values, keys, unhonoured };
}
