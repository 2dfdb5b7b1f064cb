// Annotations that redirect a request or change its path.
import type { AnnotatedPlugin, ApisixAnnotations, PluginFamily } from './names.ts';

function redirect(annotations: ApisixAnnotations): AnnotatedPlugin | undefined {
  if (annotations.isOn('http-to-https')) {
    annotations.ignore(['http-redirect', 'http-redirect-code'], 'beside http-to-https');
    return { name: 'redirect', config: { http_to_https: true }, from: 'http-to-https' };
  }
  const uri = annotations.text('http-redirect');
  if (uri === undefined) {
    annotations.ignore(['http-redirect-code'], 'without http-redirect');
    return undefined;
  }
  const code = annotations.text('http-redirect-code') ?? '301';
  const isRedirect = /^30[1-8]$/.test(code);
  if (!isRedirect) annotations.job.warn(annotations.field('http-redirect-code'), 'is not 301 to 308, so 301 is used');
  return { name: 'redirect', config: { uri, ret_code: isRedirect ? Number(code) : 301 }, from: 'http-redirect' };
}

function rewrite(annotations: ApisixAnnotations): AnnotatedPlugin | undefined {
  const name = 'proxy-rewrite';
  const pair = ['rewrite-target-regex', 'rewrite-target-regex-template'] as const;
  const uri = annotations.text('rewrite-target');
  if (uri !== undefined) {
    annotations.ignore(pair, 'beside rewrite-target');
    return { name, config: { uri }, from: 'rewrite-target' };
  }
  const regex_uri = pair.map((one) => annotations.text(one));
  if (!regex_uri.includes(undefined))
    return { name, config: { regex_uri }, from: pair[0], sources: { 'regex_uri[1]': pair[1] } };
  annotations.ignore(pair, `unless both ${pair.join(' and ')} are set`);
  return undefined;
}

export const REQUEST_FAMILIES: PluginFamily[] = [redirect, rewrite];
