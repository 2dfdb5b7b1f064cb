import type { PluginRequest } from './plugin-set.ts';
import type { IngressSettings } from './settings.ts';

const TARGET = /^(https?:\/\/([\w.-]+|\[[\da-f:]+\])(?::\d{1,5})?)(\/[^?&$\s]*)?(\$request_uri)?$/i;

export function mirror(settings: IngressSettings): PluginRequest | undefined {
  const expected = 'an http or https URL with no query, whose only variable is a final $request_uri';
  const [, host, name, written = '', appends] =
    settings.parsed('mirror-target', expected, (text) => TARGET.exec(text) ?? undefined) ?? [];
  if (host === undefined) return undefined;
  const config = {
    host,
    path: appends ? written.replace(/\/$/, '') || undefined : written || '/',
    path_concat_mode: appends ? 'prefix' : 'replace',
    host_header: settings.matching('mirror-host', /^[\w.:-]+$/, 'a host name') ?? name,
    request_body: settings.choice('mirror-request-body', ['on', 'off']) !== 'off',
  };
  return { plugin: 'proxy-mirror', from: 'mirror-target', config };
}
