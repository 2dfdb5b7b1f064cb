// Annotations that decide who may pass. A bad value of one is an error, so that the Ingress fails closed.
import { METHODS } from 'node:http';
import { suggestion } from '../../../base/spelling.ts';
import { compact } from '../../core/values.ts';
import type { AnnotatedPlugin, ApisixAnnotations, PluginFamily } from './names.ts';

const AUTH_TYPES = new Map([
  ['basicAuth', 'basic-auth'],
  ['keyAuth', 'key-auth'],
]);

function authType(annotations: ApisixAnnotations): AnnotatedPlugin | undefined {
  if (!annotations.has('auth-type')) return undefined;
  const type = annotations.text('auth-type') ?? '';
  const name = AUTH_TYPES.get(type);
  if (name) return { name, config: {}, from: 'auth-type' };
  const cause = `must be one of basicAuth, keyAuth${suggestion(type, AUTH_TYPES.keys())}`;
  annotations.job.error(annotations.field('auth-type'), cause);
  return undefined;
}

function forwardAuth(annotations: ApisixAnnotations): AnnotatedPlugin | undefined {
  const sources = {
    ssl_verify: 'auth-ssl-verify',
    request_headers: 'auth-request-headers',
    upstream_headers: 'auth-upstream-headers',
    client_headers: 'auth-client-headers',
  } as const;
  if (!annotations.has('auth-uri')) {
    annotations.ignore(Object.values(sources), 'without auth-uri');
    return undefined;
  }
  const uri = annotations.text('auth-uri') ?? '';
  if (!/^https?:\/\/[^/]/i.test(uri)) {
    annotations.job.error(annotations.field('auth-uri'), 'must be an http or https URL');
    return undefined;
  }
  const verify = annotations.text('auth-ssl-verify') ?? 'true';
  if (verify !== 'true' && verify !== 'false') {
    annotations.job.warn(annotations.field('auth-ssl-verify'), 'is neither "true" nor "false", so it is on');
  }
  const config = compact({
    uri,
    ssl_verify: verify !== 'false',
    request_headers: annotations.list('auth-request-headers'),
    upstream_headers: annotations.list('auth-upstream-headers'),
    client_headers: annotations.list('auth-client-headers'),
  });
  return { name: 'forward-auth', config, from: 'auth-uri', sources };
}

function sourceRanges(annotations: ApisixAnnotations): AnnotatedPlugin | undefined {
  const name = 'ip-restriction';
  const blacklist = annotations.list('blocklist-source-range');
  if (!annotations.has('allowlist-source-range')) {
    return blacklist && { name, config: { blacklist }, from: 'blocklist-source-range' };
  }
  const whitelist = annotations.list('allowlist-source-range') ?? [];
  const field = annotations.field('allowlist-source-range');
  if (blacklist) annotations.job.error(field, 'cannot be combined with blocklist-source-range');
  else if (whitelist.length === 0) annotations.job.error(field, 'must list an address or a range');
  else return { name, config: { whitelist }, from: 'allowlist-source-range' };
  return undefined;
}

function methods(annotations: ApisixAnnotations): AnnotatedPlugin | undefined {
  const allows = annotations.has('http-allow-methods');
  if (allows) annotations.ignore(['http-block-methods'], 'beside http-allow-methods');
  else if (annotations.text('http-block-methods') === undefined) return undefined;
  const from = allows ? 'http-allow-methods' : 'http-block-methods';
  const listed = (annotations.list(from) ?? []).map((method) => method.toUpperCase());
  const unknown = listed.find((method) => !METHODS.includes(method));
  if (listed.length === 0 || unknown !== undefined) {
    const cause = `must list HTTP methods, with commas between${suggestion(unknown ?? '', METHODS)}`;
    annotations.job.error(annotations.field(from), cause);
    return undefined;
  }
  const refused = allows ? ['request_method', '!', 'in', listed] : ['request_method', 'in', listed];
  return { name: 'fault-injection', config: { abort: { http_status: 405, vars: [[refused]] } }, from };
}

function csrf(annotations: ApisixAnnotations): AnnotatedPlugin | undefined {
  if (!annotations.isOn('enable-csrf', 'error')) {
    annotations.ignore(['csrf-key'], 'without enable-csrf');
    return undefined;
  }
  const key = annotations.text('csrf-key');
  if (key !== undefined) return { name: 'csrf', config: { key }, from: 'enable-csrf', sources: { key: 'csrf-key' } };
  annotations.job.error(annotations.field('csrf-key'), 'is required with enable-csrf');
  return undefined;
}

export const ACCESS_FAMILIES: PluginFamily[] = [authType, forwardAuth, sourceRanges, methods, csrf];
