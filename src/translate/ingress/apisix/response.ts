// Annotations that change the reply.
import { compact } from '../../core/values.ts';
import type { AnnotatedPlugin, AnnotationName, ApisixAnnotations, PluginFamily } from './names.ts';

function cors(annotations: ApisixAnnotations): AnnotatedPlugin | undefined {
  const sources = {
    allow_origins: 'cors-allow-origin',
    allow_methods: 'cors-allow-methods',
    allow_headers: 'cors-allow-headers',
  } as const;
  if (!annotations.isOn('enable-cors')) {
    annotations.ignore(Object.values(sources), 'without enable-cors');
    return undefined;
  }
  const members = Object.entries(sources).map(([member, name]) => [member, annotations.list(name)?.join(',')]);
  return { name: 'cors', config: compact(Object.fromEntries(members)), from: 'enable-cors', sources };
}

/** A piece with no colon continues the value before it, so that `Cache-Control: no-cache, no-store` is one header. */
function headerPairs(annotations: ApisixAnnotations, name: AnnotationName): [string, string][] | undefined {
  const pairs: [string, string][] = [];
  for (const item of annotations.list(name) ?? []) {
    const [, header, value = ''] = /^([^:\s]+)\s*:\s*(.*)$/s.exec(item) ?? [];
    const previous = pairs.at(-1);
    if (header !== undefined) pairs.push([header, value]);
    else if (previous) previous[1] += `, ${item}`;
    else annotations.job.error(annotations.field(name), 'must list headers as Name:value');
  }
  return pairs.length > 0 ? pairs : undefined;
}

function responseRewrite(annotations: ApisixAnnotations): AnnotatedPlugin | undefined {
  const sources = {
    status_code: 'response-rewrite-status-code',
    body_base64: 'response-rewrite-body-base64',
    body: 'response-rewrite-body',
    'headers.add': 'response-rewrite-add-header',
    'headers.set': 'response-rewrite-set-header',
    'headers.remove': 'response-rewrite-remove-header',
  } as const;
  if (!annotations.isOn('enable-response-rewrite')) {
    annotations.ignore(Object.values(sources), 'without enable-response-rewrite');
    return undefined;
  }
  const status = annotations.text(sources.status_code);
  const set = headerPairs(annotations, sources['headers.set']);
  const headers = compact({
    add: headerPairs(annotations, sources['headers.add'])?.map((pair) => pair.join(':')),
    set: set && Object.fromEntries(set),
    remove: annotations.list(sources['headers.remove']),
  });
  const config = compact({
    status_code: status !== undefined && /^\d+$/.test(status) ? Number(status) : status,
    body: annotations.text(sources.body),
    body_base64: annotations.isOn(sources.body_base64) || undefined,
    headers: Object.keys(headers).length > 0 ? headers : undefined,
  });
  return { name: 'response-rewrite', config, from: 'enable-response-rewrite', sources };
}

export const RESPONSE_FAMILIES: PluginFamily[] = [cors, responseRewrite];
