import type { JsonObject } from '../../../base/json.ts';
import type { Annotations } from './reader.ts';

export const APISIX_PREFIX = 'k8s.apisix.apache.org/';

export const APISIX_ANNOTATIONS = [
  'use-regex',
  'enable-websocket',
  'plugin-config-name',
  'svc-namespace',
  'upstream-scheme',
  'upstream-retries',
  'upstream-connect-timeout',
  'upstream-read-timeout',
  'upstream-send-timeout',
  'enable-cors',
  'cors-allow-origin',
  'cors-allow-methods',
  'cors-allow-headers',
  'enable-csrf',
  'csrf-key',
  'http-to-https',
  'http-redirect',
  'http-redirect-code',
  'rewrite-target',
  'rewrite-target-regex',
  'rewrite-target-regex-template',
  'enable-response-rewrite',
  'response-rewrite-status-code',
  'response-rewrite-body',
  'response-rewrite-body-base64',
  'response-rewrite-add-header',
  'response-rewrite-set-header',
  'response-rewrite-remove-header',
  'auth-uri',
  'auth-ssl-verify',
  'auth-request-headers',
  'auth-upstream-headers',
  'auth-client-headers',
  'allowlist-source-range',
  'blocklist-source-range',
  'http-allow-methods',
  'http-block-methods',
  'auth-type',
] as const;

export type AnnotationName = (typeof APISIX_ANNOTATIONS)[number];
export type ApisixAnnotations = Annotations<AnnotationName>;

/** Each of these turns on something that may limit access. */
export const APISIX_GUARDS: readonly AnnotationName[] = [
  'auth-type',
  'auth-uri',
  'allowlist-source-range',
  'blocklist-source-range',
  'http-allow-methods',
  'http-block-methods',
  'enable-csrf',
  'plugin-config-name',
];

/** A plugin that some annotations ask for. */
export interface AnnotatedPlugin {
  name: string;
  config: JsonObject;
  /** The annotation that turns it on. */
  from: AnnotationName;
  /** The annotation behind each part of the configuration, where it is another. */
  sources?: Record<string, AnnotationName>;
}

export type PluginFamily = (annotations: ApisixAnnotations) => AnnotatedPlugin | undefined;
