// A Consumer, which counts only on the listeners of its Gateway.
import type { Consumer } from '../../model/consumer.ts';
import { type ConsumerCredential, gatewayConsumerSchema } from '../../model/kubernetes/apisix-gateway.ts';
import type { Resource } from '../../model/resource.ts';
import { addSecretCredential } from '../apisix/consumer.ts';
import { emitConsumer } from '../core/consumers.ts';
import type { Environment, Ownership } from '../core/environment.ts';
import { notFound } from '../core/ids.ts';
import type { ObjectName } from '../core/options.ts';
import { PluginBuilder } from '../core/plugins/builder.ts';
import { STAGES, type Translator } from '../core/translate.ts';
import type { Translation } from '../core/translation.ts';
import { compact, member } from '../core/values.ts';
import type { GatewayTest } from './gateway-proxy.ts';

/** Whether a ReferenceGrant lets the job's object use a Secret in another namespace. */
export type GrantTest = (job: Translation, secret: ObjectName) => boolean;

const AUTH_TYPES = {
  'key-auth': 'keyAuth',
  'basic-auth': 'basicAuth',
  'jwt-auth': 'jwtAuth',
  'hmac-auth': 'hmacAuth',
} as const;

function gatewayOf({ metadata, spec }: Resource): ObjectName | undefined {
  const reference = member(spec, 'gatewayRef');
  const [name, namespace] = [member(reference, 'name'), member(reference, 'namespace') || metadata.namespace];
  return typeof name === 'string' && name !== '' && typeof namespace === 'string' ? { namespace, name } : undefined;
}

/** One that names no Gateway is ours, so that its owner is told. */
function ownsConsumer(resource: Resource, environment: Environment, isOurGateway: GatewayTest): Ownership {
  const named = gatewayOf(resource);
  if (!named) return true;
  const gateway = environment.lookup.resource('Gateway', named.namespace, named.name);
  if (!gateway) return { passedOver: notFound('Gateway', named.namespace, named.name) };
  return isOurGateway(gateway, environment) || { passedOver: "its Gateway is another controller's" };
}

/** The builder stays empty if the credential cannot be built, which revokes it. */
function buildCredential(
  job: Translation,
  written: ConsumerCredential,
  field: string,
  isGranted: GrantTest,
): PluginBuilder {
  const { type, config, secretRef } = written;
  const builder = new PluginBuilder(job, 'consumer');
  if (secretRef) {
    if (config) job.warn(`${field}.config`, 'has no effect: secretRef wins');
    const secret = { namespace: secretRef.namespace || job.namespace, name: secretRef.name };
    if (secret.namespace === job.namespace || isGranted(job, secret))
      addSecretCredential(job, builder, AUTH_TYPES[type], secret, field);
    else
      job.unresolved(
        `${field}.secretRef`,
        `no ReferenceGrant lets a Consumer of ${job.namespace} use Secret ${secret.namespace}/${secret.name}`,
        'RefNotPermitted',
      );
  } else if (config) builder.add(type, config, { name: `${field}.type`, config: `${field}.config` });
  else job.error(field, 'needs config or secretRef');
  return builder;
}

function translateConsumer(job: Translation, isGranted: GrantTest): void {
  const [spec, gateway] = [job.spec(gatewayConsumerSchema), gatewayOf(job.resource)];
  if (!spec || !gateway) return;
  const builder = new PluginBuilder(job, 'consumer');
  builder.addEntries(spec.plugins ?? [], 'spec.plugins');
  const username = `${job.namespace}_${job.origin.name}`;
  const consumer: Consumer = compact({
    username,
    labels: job.labels,
    plugins: builder.plugins,
    listener_groups: [`${gateway.namespace}/${gateway.name}`],
    tenant: job.tenant,
  });
  emitConsumer(job, consumer, 'metadata.name');

  const taken = new Set<string>();
  for (const [index, written] of (spec.credentials ?? []).entries()) {
    const field = `spec.credentials[${index}]`;
    // The name is a part of an id, which slashes divide. No escaped name has a `#`.
    const name = written.name ? written.name.replace(/[%/#]/g, encodeURIComponent) : `#${index}`;
    if (taken.has(name)) job.error(`${field}.name`, 'is already the name of an earlier credential');
    taken.add(name);
    const { plugins, isEmpty } = buildCredential(job, written, field, isGranted);
    const id = `${username}/credentials/${name}`;
    if (!isEmpty) job.emit({ kind: 'credentials', id, value: { id, plugins }, origin: job.at(index) }, field);
  }
}

export function consumerTranslator(isOurGateway: GatewayTest, isGranted: GrantTest): Translator {
  return {
    stage: STAGES.consumers,
    owns: (resource, environment) => ownsConsumer(resource, environment, isOurGateway),
    translate: (job) => translateConsumer(job, isGranted),
  };
}
