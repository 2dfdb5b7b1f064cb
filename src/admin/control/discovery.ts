// `/v1/discovery/NAME/dump`: a registry's settings, and the nodes of the services that are named.
import type { JsonObject } from '../../base/json.ts';
import { scrubUrlCredentials } from '../../base/url-credentials.ts';
import { registryNamed } from '../../model/discovery.ts';
import { hide } from '../redact.ts';
import type { ControlParts } from './parts.ts';

/** Nothing for a registry that is not configured. */
export function dumpRegistry({ reconciler, discovery }: ControlParts, name: string): JsonObject | undefined {
  const type = registryNamed(name);
  const settings = type && discovery?.[type];
  if (!settings) return undefined;
  const config = hide(settings, [['token'], ['secret_key']]);
  scrubUrlCredentials(config);
  const services = new Map<string, unknown>();
  const errors = new Map<string, string>();
  for (const { request, current, failure } of reconciler.remotes.services.subscriptions()) {
    if (request.type !== type) continue;
    const { nacos } = request;
    const key = nacos ? `default/${nacos.namespace}/${nacos.group}/${request.name}` : request.name;
    if (current.state === 'found') services.set(key, nacos ? { nodes: current.value } : current.value);
    if (failure !== undefined) errors.set(key, failure);
  }
  return { config, services: Object.fromEntries(services), errors: Object.fromEntries(errors) };
}
