// Who may pass by address, and how often.
import { compact } from '../../core/values.ts';
import type { VirtualHost } from './hosts.ts';
import type { Name } from './names.ts';
import type { PluginRequest } from './plugin-set.ts';
import type { IngressSettings } from './settings.ts';
import { isWaived } from './waivers.ts';

/** The default of `proxy-real-ip-cidr`. */
export const ANY_PROXY = ['0.0.0.0/0'];
const EVERYONE = ['0.0.0.0/0', '::/0'];

export interface AddressRules {
  from: Name;
  allowed: string[] | undefined;
  denied: string[];
  /** Refused even if auth would do. */
  blocked: string[];
}

function addresses(settings: IngressSettings, name: Name): string[] | undefined {
  const list = settings.list(name);
  if (list?.length === 0) settings.error(name, 'lists no address; add one, or remove it');
  for (const item of list ?? []) {
    if (settings.job.checks.address(item))
      settings.error(name, `${JSON.stringify(item)} is neither an address nor a CIDR range; correct it`);
  }
  return list;
}

export function readAddressRules(settings: IngressSettings): AddressRules {
  const from = settings.isAnnotated('allowlist-source-range') ? 'allowlist-source-range' : 'whitelist-source-range';
  const [denied = [], blocked = []] = [
    addresses(settings, 'denylist-source-range'),
    addresses(settings, 'block-cidrs'),
  ];
  return { from, allowed: addresses(settings, from), denied, blocked };
}

/** The conditions under which the lists admit a client. */
export function admittedBy(allowed: string[], denied: string[]): unknown[] {
  const notDenied = denied.length > 0 ? [['remote_addr', '!', 'ipmatch', denied]] : [];
  return [['remote_addr', 'ipmatch', allowed], ...notDenied];
}

export function addressRestriction({ from, allowed, denied, blocked }: AddressRules): PluginRequest | undefined {
  const refused = [...denied, ...blocked];
  const wanted = { plugin: 'ip-restriction', from };
  if (!allowed)
    return refused.length > 0
      ? { ...wanted, from: 'denylist-source-range', config: { blacklist: refused } }
      : undefined;
  if (refused.length === 0) return { ...wanted, config: { whitelist: allowed } };
  // The plugin takes one list, so with two it refuses everyone whom they do not admit.
  return { ...wanted, config: { blacklist: EVERYONE, _meta: { filter: [['!AND', ...admittedBy(allowed, refused)]] } } };
}

export const usesProxyProtocol = (settings: IngressSettings): boolean =>
  settings.flag('use-proxy-protocol') === true && !isWaived(settings.job, 'use-proxy-protocol');

export function clientAddress(settings: IngressSettings): PluginRequest | undefined {
  // Beside the PROXY protocol, enable-real-ip means that header's address, and a client wrote all the others.
  const usesHeader =
    settings.flag('use-forwarded-headers') || (settings.flag('enable-real-ip') && !usesProxyProtocol(settings));
  if (!usesHeader) return undefined;
  const header = settings.matching('forwarded-for-header', /^[\w-]+$/, 'the name of a header') ?? 'X-Forwarded-For';
  const source = `http_${header.toLowerCase().replaceAll('-', '_')}`;
  const config = {
    source,
    trusted_addresses: addresses(settings, 'proxy-real-ip-cidr') ?? ANY_PROXY,
    recursive: source === 'http_x_forwarded_for',
  };
  return { plugin: 'real-ip', from: 'proxy-real-ip-cidr', config };
}

export function forwardedHeaders(settings: IngressSettings): PluginRequest | undefined {
  if (!settings.flag('use-forwarded-headers')) return undefined;
  const trusted_addresses = settings.list('proxy-real-ip-cidr')?.filter((one) => !settings.job.checks.address(one));
  const config = {
    trusted_addresses: trusted_addresses ?? ANY_PROXY,
    keep_chain: settings.flag('compute-full-forwarded-for'),
  };
  return trusted_addresses?.length === 0
    ? undefined
    : { plugin: 'forwarded-headers', from: 'use-forwarded-headers', config };
}

/** A list of the keys of an nginx `map`: plain text, a regex after `~`, or one that ignores case after `~*`. */
export function readMapKeys(
  settings: IngressSettings,
  name: Name,
  onFault: (cause: string) => void,
): { exact: string[]; patterns: string[] } | undefined {
  const keys = settings.list(name)?.map((key) => key.replace(/^(["'])(.*)\1$/s, '$2'));
  if (!keys) return undefined;
  const patterns = keys
    .filter((key) => key.startsWith('~'))
    .flatMap((key) => {
      const pattern = key.replace(/^~\*/, '(?i)').replace(/^~/, '') || '.';
      const cause = settings.job.checks.regex(pattern);
      if (cause !== undefined) onFault(`${JSON.stringify(key)} ${cause}; correct it`);
      return cause === undefined ? [pattern] : [];
    });
  return { exact: keys.filter((key) => !key.startsWith('~')).map((key) => key.replace(/^\\/, '')), patterns };
}

export function blockedClients(settings: IngressSettings): PluginRequest | undefined {
  const lists = [
    ['block-user-agents', 'User-Agent'],
    ['block-referers', 'Referer'],
  ] as const;
  const rules = lists.flatMap(([name, header]) => {
    if (isWaived(settings.job, name)) return [];
    const keys = readMapKeys(settings, name, (cause) => settings.refuse(name, settings.field(name), cause));
    return keys ? [{ header, ...keys }] : [];
  });
  return rules.length > 0 ? { plugin: 'header-blocklist', from: 'block-user-agents', config: { rules } } : undefined;
}

export function clientLimits(settings: IngressSettings): PluginRequest | undefined {
  const [perSecond, perMinute, connections] = [
    settings.integer('limit-rps'),
    settings.integer('limit-rpm'),
    settings.integer('limit-connections'),
  ];
  if (!perSecond && !perMinute && !connections) return undefined;
  const multiplier = settings.integer('limit-burst-multiplier', 1, 1_000_000) ?? 5;
  const rate = (requests: number | undefined, seconds: number): object[] =>
    requests ? [{ requests, seconds, burst: requests * multiplier }] : [];
  const config = compact({
    rates: [...rate(perSecond, 1), ...rate(perMinute, 60)],
    connections: connections || undefined,
    exempt: addresses(settings, 'limit-allowlist') ?? addresses(settings, 'limit-whitelist'),
    rate_status: settings.integer('limit-req-status-code', 400, 599),
    connections_status: settings.integer('limit-conn-status-code', 400, 599),
  });
  const from = perSecond ? 'limit-rps' : perMinute ? 'limit-rpm' : 'limit-connections';
  return { plugin: 'client-limits', from, sources: { exempt: 'limit-whitelist' }, config };
}

/** A name under a wildcard escapes the wildcard's guard if it has a certificate of its own, so its routes check too. */
export function certificateRestriction({ host, certificates }: VirtualHost): PluginRequest | undefined {
  const pattern = certificates?.subjectPattern;
  const unproven = certificates?.isRequired && host.startsWith('*') ? [[['ssl_client_verify', '~=', 'SUCCESS']]] : [];
  const vars = [...unproven, ...(pattern === undefined ? [] : [[['ssl_client_s_dn', '!', '~~', pattern]]])];
  const abort = { http_status: pattern === undefined ? 400 : 403, vars };
  return vars.length > 0 ? { plugin: 'fault-injection', from: 'auth-tls-match-cn', config: { abort } } : undefined;
}

export function bodyLimit(settings: IngressSettings): PluginRequest {
  const size = settings.parsed('proxy-body-size', 'a number of bytes, or one with k, m or g', (text) => {
    const [, amount, unit = ''] = /^(\d{1,15})([kmg]?)$/.exec(text.toLowerCase()) ?? [];
    const bytes = Number(amount) * 1024 ** ['', 'k', 'm', 'g'].indexOf(unit);
    return amount === undefined ? undefined : Math.min(bytes, Number.MAX_SAFE_INTEGER);
  });
  return { plugin: 'client-control', from: 'proxy-body-size', config: { max_body_size: size ?? 1024 ** 2 } };
}
