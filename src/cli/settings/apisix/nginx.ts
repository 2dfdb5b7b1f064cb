// `nginx_config` of an APISIX `config.yaml`, and the addresses that it trusts.
import { parseNginxTime } from '../../../model/nginx-snippet.ts';
import { type Conversion, SCALAR, TEXT, TEXTS } from './conversion.ts';
import type { Installation } from './installation.ts';

const HTTP = 'nginx_config.http';
const SNIPPETS = ['main', 'http', 'http_server', 'http_server_location', 'http_admin', 'http_end', 'stream'];
const LEVELS = new Map([
  ['notice', 'info'],
  ['crit', 'error'],
  ['alert', 'error'],
  ['emerg', 'error'],
]);

// biome-ignore format: one cause and its keys a row
const WITHOUT_MEANING: [cause: string, keys: string[]][] = [
  ['workers are threads of one process, whose limits its environment sets',
    ['enable_cpu_affinity', 'worker_rlimit_nofile', 'worker_rlimit_core']],
  ['it sizes a part of nginx that Portico lacks',
    ['max_pending_timers', 'max_running_timers', 'http.variables_hash_max_size', 'http.access_log_buffer', 'stream.metrics_zone_size']],
  ['shared state is sized by --shared-counters and --shared-dictionary-size',
    ['meta.lua_shared_dict', 'stream.lua_shared_dict', 'http.lua_shared_dict', 'http.custom_lua_shared_dict']],
  ["streams are logged in the access log of requests, as JSON",
    ['stream.access_log', 'stream.access_log_format', 'stream.access_log_format_escape']],
  ['client_body_timeout bounds a silent client in both directions', ['http.send_timeout']],
  ["a reply's Content-Type is passed on as it is", ['http.charset']],
];

function copyTime(file: Conversion, key: string, flag: string): void {
  const written = file.take(key, SCALAR);
  if (written === undefined) return;
  const seconds = parseNginxTime(String(written)) ?? file.fail(key, 'must be a time such as 60s');
  file.set(flag, Math.max(seconds, 0.1), key);
}

function convertLogs(file: Conversion, installation: Installation): void {
  const copyFile = (key: string, flag: string): void => {
    const path = file.take(key, TEXT);
    if (!path || /^(\/dev\/)?std(out|err)$/.test(path)) return;
    if (/^(syslog|memory):/.test(path)) file.unhonoured.push({ field: key, cause: 'only a file can be named' });
    else file.set(flag, installation.underHome(path), key);
  };
  copyFile('nginx_config.error_log', 'log-file');
  copyFile(`${HTTP}.access_log`, 'access-log-file');
  const level = file.take('nginx_config.error_log_level', TEXT);
  file.set('log-level', level && (LEVELS.get(level) ?? level), 'nginx_config.error_log_level');
  const logsRequests = file.isOn(`${HTTP}.enable_access_log`) ?? true;
  const logsStreams = file.isOn('nginx_config.stream.enable_access_log') ?? false;
  const omitted = [...(logsRequests ? [] : ['requests']), ...(logsStreams ? [] : ['streams'])];
  file.set('access-log-omit', omitted, `${HTTP}.enable_access_log`);
  // nginx reads the format between single quotes, and so takes the backslash off a quote.
  const format = file.take(`${HTTP}.access_log_format`, TEXT)?.replace(/\\(["'\\])/g, '$1');
  file.set('access-log-format', format?.replace(/\s*\n\s*/g, ' ').trim() || undefined, `${HTTP}.access_log_format`);
  file.copy(`${HTTP}.access_log_format_escape`, 'access-log-escape');
}

function convertTrust(file: Conversion): void {
  const trusted = file.take('apisix.trusted_addresses', TEXTS) ?? [];
  const key = `${HTTP}.real_ip_from`;
  const written = file.take(key, TEXTS) ?? (file.peek(key) === null ? [] : ['127.0.0.1']);
  // There is no listener on a Unix socket.
  const from = written.filter((one) => one !== 'unix:');
  const header = file.take(`${HTTP}.real_ip_header`, TEXT) ?? 'X-Real-IP';
  file.set(
    'real-ip-header',
    from.length === 0 || header === 'proxy_protocol' ? 'off' : header,
    `${HTTP}.real_ip_header`,
  );
  file.set('real-ip-from', from, key);
  file.set('real-ip-recursive', file.isOn(`${HTTP}.real_ip_recursive`) ?? false, `${HTTP}.real_ip_recursive`);
  // A PROXY header is believed from trusted proxies only.
  const hasProxyPorts = [file.flags['proxy-protocol'] ?? []].flat().length > 0;
  file.set('trusted-proxies', hasProxyPorts ? [...trusted, ...from] : trusted, 'apisix.trusted_addresses');
}

function convertLimits(file: Conversion): void {
  file.copy('nginx_config.worker_processes', 'workers');
  if (file.isOn('apisix.enable_dev_mode')) file.set('workers', 1, 'apisix.enable_dev_mode');
  file.copy('nginx_config.event.worker_connections', 'max-connections');
  copyTime(file, 'nginx_config.worker_shutdown_timeout', 'shutdown-timeout');
  copyTime(file, `${HTTP}.keepalive_timeout`, 'keep-alive-timeout');
  copyTime(file, `${HTTP}.client_header_timeout`, 'header-timeout');
  copyTime(file, `${HTTP}.client_body_timeout`, 'client-timeout');
  const key = `${HTTP}.client_max_body_size`;
  const size = file.take(key, SCALAR)?.toString();
  file.set(
    'max-body-size',
    size?.replace(/[kmg]$/i, (unit) => `${unit.toUpperCase()}i`),
    key,
  );
  const pool = "each upstream's keepalive_pool sets it";
  file.skip(`${HTTP}.upstream.keepalive`, pool, 320);
  file.skip(`${HTTP}.upstream.keepalive_requests`, pool, 1000);
  file.skip(`${HTTP}.upstream.keepalive_timeout`, pool, '60s');
}

function convertEnvironment(file: Conversion): void {
  const key = 'nginx_config.envs';
  const entries = file.take(key, TEXTS);
  const names = entries?.map((entry, index) => {
    const [name = '', value] = entry.split('=');
    if (value !== undefined)
      file.unhonoured.push({ field: `${key}[${index}]`, cause: `its value is not used; export ${name} instead` });
    return name;
  });
  file.set('plugin-env', names, key);
}

function reportGuards(file: Conversion): void {
  for (const key of SNIPPETS.map((place) => `nginx_config.${place}_configuration_snippet`)) {
    const hasDirectives = /^[ \t]*[^#\s]/m.test(file.take(key, TEXT) ?? '');
    if (hasDirectives) file.skipGuard(key, "nginx's directives are not run, and these may restrict access");
  }
  if (file.isOn(`${HTTP}.underscores_in_headers`) === false)
    file.skipGuard(`${HTTP}.underscores_in_headers`, 'headers with underscores are passed on');
  const user = file.take('nginx_config.user', TEXT);
  if (user && !/^root\b/.test(user) && process.getuid?.() === 0)
    file.skipGuard('nginx_config.user', 'the process does not change its user, so start it as that user');
  else file.skip('nginx_config.user', 'the process keeps the user that started it');
}

export function convertNginx(file: Conversion, installation: Installation): void {
  convertLogs(file, installation);
  convertTrust(file);
  convertLimits(file);
  convertEnvironment(file);
  reportGuards(file);
  file.skip(`${HTTP}.proxy_ssl_server_name`, 'backends always get the SNI', true);
  for (const [cause, keys] of WITHOUT_MEANING) for (const key of keys) file.skip(`nginx_config.${key}`, cause);
}
