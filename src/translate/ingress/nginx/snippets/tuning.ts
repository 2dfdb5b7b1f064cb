// The directives that say what an annotation does, and those that only tune nginx.
import { parseNginxTime } from '../../../../model/nginx-snippet.ts';
import type { Name } from '../names.ts';
import type { Place } from './block.ts';
import { fail, type Rule } from './reader.ts';

const PLACES: Place[] = ['http', 'server', 'route', 'location', 'inner'];

function annotation(name: Name, most: number, read = (args: string[]): string => args.join(' ')): Rule {
  return { places: PLACES, args: [1, most], read: (args, into) => into.annotations.push([name, read(args)]) };
}

const seconds = (name: Name): Rule =>
  annotation(name, 1, ([time = '']) => String(Math.ceil(parseNginxTime(time) ?? fail('needs a time, such as 60s'))));

const cookieRewrite = (name: Name): Rule =>
  // The annotation is two words, and an attribute such as "/; Secure" means the same with no space.
  annotation(name, 2, (args) => args.map((word) => word.replace(/;\s+/g, ';')).join(' '));

export const TUNING_RULES: Record<string, Rule> = {
  client_max_body_size: annotation('proxy-body-size', 1, ([size = '']) =>
    /^\d{1,15}[kmg]?$/i.test(size) ? size : fail('needs a number of bytes, or one with k, m or g'),
  ),
  proxy_connect_timeout: seconds('proxy-connect-timeout'),
  proxy_send_timeout: seconds('proxy-send-timeout'),
  proxy_read_timeout: seconds('proxy-read-timeout'),
  grpc_connect_timeout: seconds('proxy-connect-timeout'),
  grpc_send_timeout: seconds('proxy-send-timeout'),
  grpc_read_timeout: seconds('proxy-read-timeout'),
  proxy_next_upstream: annotation('proxy-next-upstream', Infinity),
  proxy_next_upstream_tries: annotation('proxy-next-upstream-tries', 1),
  proxy_next_upstream_timeout: seconds('proxy-next-upstream-timeout'),
  proxy_request_buffering: annotation('proxy-request-buffering', 1),
  proxy_ssl_name: annotation('proxy-ssl-name', 1),
  proxy_cookie_domain: cookieRewrite('proxy-cookie-domain'),
  proxy_cookie_path: cookieRewrite('proxy-cookie-path'),
  proxy_redirect: {
    places: PLACES,
    args: [1, 2],
    read: ([from = '', to = 'off'], into) =>
      into.annotations.push(['proxy-redirect-from', from], ['proxy-redirect-to', to]),
  },
};

/** Portico does this anyway. */
// biome-ignore format: one family a line
const ALREADY_SO = new Set([
  'server_tokens off', 'log_not_found off', 'rewrite_log off', 'autoindex off', 'port_in_redirect off',
  'server_name_in_redirect off', 'proxy_http_version 1.1', 'proxy_buffering off', 'proxy_cache off',
  'proxy_intercept_errors off', 'proxy_ssl_verify off', 'proxy_ssl_server_name on', 'proxy_pass_request_headers on',
  'proxy_pass_request_body on', 'chunked_transfer_encoding on', 'merge_slashes on', 'satisfy all', 'modsecurity off',
]);

/** None of these decides who may pass. A zone or a format does nothing until it is used. */
// biome-ignore format: one family a line
const WITHOUT_EFFECT = new RegExp(`^(${[
  'server_tokens|log_not_found|log_subrequest|rewrite_log|error_log|log_format|uninitialized_variable_warn',
  '(proxy|grpc|fastcgi)_(buffers?|buffering|buffer_size|busy_buffers_size|socket_keepalive|pass_header)',
  'proxy_(max_temp_file_size|temp_file_write_size|http_version|ignore_client_abort|force_ranges)',
  'proxy_(intercept_errors|ignore_headers|cache_path|cache_bypass|no_cache|ssl_server_name|ssl_session_reuse)',
  'client_(body|header)_(buffer_size|timeout)|large_client_header_buffers|send_timeout|reset_timedout_connection',
  'keepalive_(timeout|requests|time|disable)|lingering_(close|time|timeout)|chunked_transfer_encoding',
  'underscores_in_headers|ignore_invalid_headers|port_in_redirect|server_name_in_redirect|etag',
  'sendfile|sendfile_max_chunk|tcp_nodelay|tcp_nopush|aio|directio|output_buffers|postpone_output|resolver_timeout',
  '(gzip|brotli|http2|open_file_cache)(_\\w+)?|\\w+_hash_(max|bucket)_size|limit_(req|conn)_zone|lua_shared_dict',
  'ssl_(buffer_size|session_(cache|timeout|tickets)|stapling|stapling_verify|prefer_server_ciphers)',
  'open(telemetry|tracing)(_(attribute|tag|operation_name|propagate|propagate_context))?|resolver',
  'worker_\\w+|pcre_jit|timer_resolution|thread_pool|env|load_module',
].join('|')})$`);

export const isAlreadySo = (name: string, args: readonly string[]): boolean =>
  ALREADY_SO.has([name, ...args].join(' '));
export const onlyTunes = (name: string): boolean => WITHOUT_EFFECT.test(name);
