import type { JsonObject } from '../../base/json.ts';
import type { Schema } from '../../base/schema.ts';
import type { Consumer } from '../../model/consumer.ts';
import { apisixConsumerSchema, authParameterSchema } from '../../model/kubernetes/apisix-consumer.ts';
import { secretValues } from '../../model/kubernetes/secret.ts';
import { emitConsumer } from '../core/consumers.ts';
import { notFound } from '../core/ids.ts';
import type { ObjectName } from '../core/options.ts';
import { PluginBuilder } from '../core/plugins/builder.ts';
import type { Translation } from '../core/translation.ts';
import { AUTH_PLUGINS } from './authentication.ts';

type AuthType = keyof typeof authParameterSchema.properties;

interface WrittenCredential {
  value?: JsonObject;
  secretRef?: { name: string };
}

/** Members that earlier versions of a plugin read from the consumer. */
const OBSOLETE: Partial<Record<AuthType, readonly string[]>> = {
  jwtAuth: ['private_key'],
  hmacAuth: [
    'algorithm',
    'clock_skew',
    'signed_headers',
    'keep_headers',
    'encode_uri_params',
    'validate_request_body',
    'max_req_body',
  ],
};

/** Zero and empty members are how the controllers' types spell "not set". */
function credentialOf(type: AuthType, value: JsonObject, onObsolete: (name: string) => void): JsonObject {
  const credential: JsonObject = {};
  for (const [name, held] of Object.entries(value)) {
    if (held === '' || held === 0) continue;
    if (OBSOLETE[type]?.includes(name)) onObsolete(name);
    else if (name === 'access_key') credential.key_id ??= held;
    else credential[name] = held;
  }
  return credential;
}

/** A Secret holds only text, and may hold keys for other uses. */
function typedValues(type: AuthType, values: ReadonlyMap<string, string>): JsonObject {
  const members: Record<string, Schema> = authParameterSchema.properties[type].properties.value.properties;
  const typed: JsonObject = {};
  for (const [name, schema] of Object.entries(members)) {
    const text = values.get(name);
    if (text === undefined) continue;
    if (schema.type === 'boolean') typed[name] = text.trim() === 'true';
    else typed[name] = schema.type === 'integer' && /^\s*\d+\s*$/.test(text) ? Number(text) : text;
  }
  return typed;
}

function addCredential(job: Translation, builder: PluginBuilder, type: AuthType, written: WrittenCredential): void {
  const plugin = AUTH_PLUGINS.get(type) ?? type;
  const field = `spec.authParameter.${type}`;
  const { value, secretRef } = written;
  if (value) {
    if (secretRef) job.warn(`${field}.secretRef`, 'has no effect: value wins');
    const credential = credentialOf(type, value, (name) => job.warn(`${field}.value.${name}`, 'has no effect'));
    builder.add(plugin, credential, { name: field, config: `${field}.value` });
    return;
  }
  if (!secretRef) {
    job.error(field, 'needs value or secretRef');
    return;
  }
  addSecretCredential(job, builder, type, { namespace: job.namespace, name: secretRef.name }, field);
}

/** `field` holds the `secretRef`. */
export function addSecretCredential(
  job: Translation,
  builder: PluginBuilder,
  type: AuthType,
  secretName: ObjectName,
  field: string,
): void {
  const plugin = AUTH_PLUGINS.get(type) ?? type;
  const at = `${field}.secretRef`;
  const secret = job.lookup.resource('Secret', secretName.namespace, secretName.name);
  if (!secret) {
    if (builder.isInstalled(plugin, field))
      job.unresolved(at, notFound('Secret', secretName.namespace, secretName.name));
    return;
  }
  const values = secretValues(secret);
  const credential = credentialOf(type, typedValues(type, values), (name) => job.warn(at, `key ${name} has no effect`));
  builder.add(plugin, credential, { name: field, config: at, secret: { field: at, values, written: {} } });
}

export function translateApisixConsumer(job: Translation): void {
  const spec = job.spec(apisixConsumerSchema);
  if (!spec) return;
  const { authParameter = {}, plugins = [] } = spec;
  const builder = new PluginBuilder(job, 'consumer');
  let first: AuthType | undefined;
  for (const [type, plugin] of AUTH_PLUGINS) {
    const written = authParameter[type];
    if (!written) continue;
    const field = `spec.authParameter.${type}`;
    const isReplaced = plugins.some((entry) => entry.name === plugin && entry.enable !== false);
    if (first) job.warn(field, `has no effect: only ${first} counts`);
    else if (isReplaced) job.warn(field, `has no effect: the ${plugin} entry of plugins replaces it`);
    else addCredential(job, builder, type, written);
    first ??= type;
  }
  builder.addEntries(plugins, 'spec.plugins');

  const username = `${job.namespace}_${job.origin.name}`;
  const consumer: Consumer = { username, labels: job.labels, plugins: builder.plugins };
  if (job.tenant !== undefined) consumer.tenant = job.tenant;
  if (builder.closed !== undefined) consumer.closed = builder.closed;
  emitConsumer(job, consumer, 'metadata.name');
}
