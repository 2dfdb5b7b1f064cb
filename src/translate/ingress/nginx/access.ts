// Who may pass by address, and how often.
import { compact } from '../../core/values.ts';
import type { VirtualHost } from './hosts.ts';
import type { Name } from './names.ts';
import type { PluginRequest } from './plugin-set.ts';
import type { IngressSettings } from './settings.ts';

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

export function clientAddress(settings: IngressSettings): PluginRequest | undefined {
  if (!settings.flag('use-forwarded-headers') && !settings.flag('enable-real-ip')) return undefined;
  const header = settings.matching('forwarded-for-header', /^[\w-]+$/, 'the name of a header') ?? 'X-Forwarded-For';
  const source = `http_${header.toLowerCase().replaceAll('-', '_')}`;
  const config = {
    source,
    trusted_addresses: addresses(settings, 'proxy-real-ip-cidr') ?? ['0.0.0.0/0'],
    recursive: source === 'http_x_forwarded_for',
  };
  return { plugin: 'real-ip', from: 'proxy-real-ip-cidr', config };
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
  return { plugin: 'client-limits', from: 'limit-whitelist', config };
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
