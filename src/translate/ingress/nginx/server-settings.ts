// The keys of ingress-nginx's ConfigMap that apply to the whole process.

import { parseNginxTime } from '../../../model/nginx-snippet.ts';
import {
  type AccessLogSettings,
  INGRESS_LOG_VARIABLES,
  LOG_VARIABLE,
  type ServerSettings,
  type ServerTls,
} from '../../../model/server-settings.ts';
import { TLS_VERSIONS } from '../../../model/upstream.ts';
import { refusalOf } from '../../core/certificates/openssl.ts';
import { compact } from '../../core/values.ts';
import { ANY_PROXY, readMapKeys, usesProxyProtocol } from './access.ts';
import type { Name } from './names.ts';
import type { IngressSettings } from './settings.ts';

const DAY_SECONDS = 86_400;
const LARGEST_HEAD = 1024 * 1024;
const LONGEST_LOG_FORMAT = 16 * 1024;
const USUAL_LOG_FORMAT =
  '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent "$http_referer" "$http_user_agent" $request_length $request_time [$proxy_upstream_name] [$proxy_alternative_upstream_name] $upstream_addr $upstream_response_length $upstream_response_time $upstream_status $req_id';
const OWN_LOG_VARIABLES: ReadonlySet<string> = new Set(INGRESS_LOG_VARIABLES);
const CONFIG_ESCAPES: Record<string, string> = { t: '\t', n: '\n', r: '\r' };

function seconds(settings: IngressSettings, name: Name): number | undefined {
  return settings.parsed(name, 'a time from 1s to 1d, such as 10m', (text) => {
    const time = parseNginxTime(text) ?? 0;
    return time >= 1 && time <= DAY_SECONDS ? Math.round(time) : undefined;
  });
}

/** A size, or a count of buffers and the size of each. */
function headBytes(settings: IngressSettings, name: Name): number {
  const bytes = settings.parsed(name, 'a size such as 16k', (text) => {
    const [, count = 1, amount, unit = ''] = /^(?:(\d+)\s+)?(\d+)([km]?)$/.exec(text.toLowerCase()) ?? [];
    return amount === undefined ? amount : Number(count) * Number(amount) * 1024 ** ['', 'k', 'm'].indexOf(unit);
  });
  return Math.min(bytes ?? 0, LARGEST_HEAD);
}

function readLimits(settings: IngressSettings): ServerSettings['limits'] {
  const toMs = (time: number | undefined): number | undefined => (time ? time * 1000 : undefined);
  const keepAlive = settings.integer('keep-alive', 0, DAY_SECONDS);
  const requests = settings.integer('keep-alive-requests');
  const head = Math.max(headBytes(settings, 'proxy-buffer-size'), headBytes(settings, 'large-client-header-buffers'));
  return compact({
    headerBytes: head || undefined,
    headerTime: toMs(settings.integer('client-header-timeout', 1, DAY_SECONDS)),
    clientSilence: toMs(settings.integer('client-body-timeout', 1, DAY_SECONDS)),
    keepAliveTime: toMs(keepAlive),
    keepAliveRequests: keepAlive === 0 || requests === 0 ? 1 : requests,
    streamIdleTime: toMs(seconds(settings, 'proxy-stream-timeout')),
  });
}

function readTls(settings: IngressSettings): ServerTls {
  return compact({
    protocols: settings.parsed('ssl-protocols', `some of ${TLS_VERSIONS.join(' ')}`, (text) => {
      const words = text.split(/\s+/).filter((word) => !/^SSLv[23]$/.test(word));
      const versions = TLS_VERSIONS.filter((version) => words.includes(version));
      return versions.length > 0 && versions.length === new Set(words).size ? versions : undefined;
    }),
    ciphers: settings.parsed('ssl-ciphers', 'a list in which OpenSSL knows a cipher', (text) => {
      const ciphers = text.replace(/[\s,]+/g, ':');
      return refusalOf({ ciphers }) === undefined ? ciphers : undefined;
    }),
    curves: settings.parsed('ssl-ecdh-curve', '"auto", or curves that OpenSSL knows, with colons', (ecdhCurve) =>
      refusalOf({ ecdhCurve }) === undefined ? ecdhCurve : undefined,
    ),
    tickets: settings.flag('ssl-session-tickets'),
    session_seconds: seconds(settings, 'ssl-session-timeout'),
    rejects_unknown_names: settings.flag('ssl-reject-handshake'),
    staples_ocsp: settings.flag('enable-ocsp'),
  });
}

function readLogFormat(settings: IngressSettings): string | undefined {
  const format = settings.parsed('log-format-upstream', `at most ${LONGEST_LOG_FORMAT} characters`, (text) =>
    text.length > LONGEST_LOG_FORMAT
      ? undefined
      : // ingress-nginx puts it between single quotes, so nginx reads its escapes, and joins its quoted pieces.
        text.replace(/'\s+'|\\([tnr"'\\])/g, (_, letter = '') => CONFIG_ESCAPES[letter] ?? letter),
  );
  const names = Array.from(format?.matchAll(LOG_VARIABLE) ?? [], (found) => (found[1] ?? found[2] ?? '').toLowerCase());
  for (const name of names) {
    if (!OWN_LOG_VARIABLES.has(name) && !name.startsWith('opentelemetry_') && !settings.job.checks.hasVariable(name))
      settings.warn('log-format-upstream', `$${name} is always empty here; remove it`);
  }
  // A collector takes each line for an entry.
  return format?.replace(/\s*[\r\n]\s*/g, ' ').trim();
}

function readAccessLog(settings: IngressSettings): AccessLogSettings {
  const [isRaw, isJson] = [settings.flag('log-format-escape-none'), settings.flag('log-format-escape-json')];
  const isOff = settings.flag('disable-access-log');
  return compact({
    format: readLogFormat(settings) ?? (isRaw || isJson ? USUAL_LOG_FORMAT : undefined),
    escape: isRaw ? ('none' as const) : isJson ? ('json' as const) : undefined,
    skip: readMapKeys(settings, 'skip-access-log-urls', (cause) => settings.warn('skip-access-log-urls', cause)),
    omits_requests: isOff || settings.flag('disable-http-access-log'),
    omits_streams: isOff || settings.flag('disable-stream-access-log'),
  });
}

function readProxyProtocol(settings: IngressSettings): string[] | undefined {
  const { job } = settings;
  if (!usesProxyProtocol(settings)) return undefined;
  // Each Ingress reports a bad range.
  return settings.list('proxy-real-ip-cidr')?.filter((range) => !job.checks.address(range)) ?? ANY_PROXY;
}

/** A bad value gives a warning and the default, so the outcome never depends on an earlier version of the ConfigMap. */
export function translateServerSettings(settings: IngressSettings): void {
  const value: ServerSettings = compact({
    proxy_protocol_from: readProxyProtocol(settings),
    limits: readLimits(settings),
    tls: readTls(settings),
    access_log: readAccessLog(settings),
  });
  if (Object.values(value).some((part) => Array.isArray(part) || Object.keys(part).length > 0))
    settings.job.emit({ kind: 'server_settings', id: 'nginx', value, origin: settings.job.origin });
}
