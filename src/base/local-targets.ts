import ipaddr from 'ipaddr.js';
import { isObject } from './json.ts';
import { isLocalIp } from './local-address.ts';
import { joinField } from './problem.ts';

const LOCAL_NAME = /(^|\.)(localhost[46]?(\.localdomain[46]?)?|ip6-localhost|ip6-loopback)$/;

export const AIMS_AT_LOCAL =
  'under strict tenancy, must be a fixed host that is not loopback, unspecified or link-local';

/** Whether a URL, `host:port` or host is local to the gateway, or is written so that this cannot be told. */
export function aimsAtLocal(target: string): boolean {
  const [authority = ''] = target
    .trim()
    .replace(/^[a-z][a-z0-9+.-]*:\/\//i, '')
    .split(/[/?#]/);
  // Parsers disagree about backslashes, and a variable is the client's to fill.
  if (/[\\${}]/.test(authority) || /^unix:/i.test(target.trim())) return true;
  const host = ipaddr.IPv6.isValid(authority) ? `[${authority}]` : authority;
  if (!URL.canParse(`http://${host}`)) return true;
  // URL reads decimal, octal, hexadecimal, short, escaped and full-width spellings as a resolver would.
  const name = new URL(`http://${host}`).hostname.replace(/^\[|\]$|\.+$/g, '');
  return ipaddr.isValid(name) ? isLocalIp(name) : name === '' || LOCAL_NAME.test(name);
}

/** The fields at or under a dotted path that aim at a local address. `*` stands for any item or member. */
export function localFields(value: unknown, steps: readonly string[], field = ''): string[] {
  const [step, ...rest] = steps;
  if (Array.isArray(value)) {
    const below = step === '*' ? rest : steps;
    return value.flatMap((item, index) => localFields(item, below, `${field}[${index}]`));
  }
  if (!isObject(value)) return step === undefined && typeof value === 'string' && aimsAtLocal(value) ? [field] : [];
  if (step === undefined) {
    // A node, or weights by address.
    if ('host' in value) return localFields(value.host, [], joinField(field, 'host'));
    return Object.keys(value).some(aimsAtLocal) ? [field] : [];
  }
  const names = step === '*' ? Object.keys(value) : [step];
  return names.flatMap((name) => localFields(value[name], rest, joinField(field, name)));
}

/** The same for an upstream that is written in place. */
export function localFieldsOfUpstream(upstream: unknown, field = ''): string[] {
  const isByName = isObject(upstream) && (upstream.discovery_type ?? 'dns') === 'dns';
  return (isByName ? ['nodes', 'service_name'] : ['nodes']).flatMap((name) => localFields(upstream, [name], field));
}
