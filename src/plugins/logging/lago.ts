import {
  type Context,
  compileTemplate,
  definePlugin,
  isObject,
  parseJson,
  type ServiceCall,
  type ServiceReply,
} from '../../sdk/index.ts';
import { Batcher } from '../kit/batch/batcher.ts';
import { PartlySent, sortOut } from '../kit/batch/failures.ts';
import { batchFields, pendingField } from '../kit/batch/options.ts';
import { readIfRoom } from '../kit/optional-body.ts';
import { checkEndpoints, HTTP_CONCURRENCY, inTurn, post, timeoutField, verifyField } from '../kit/sinks/http.ts';
import { PARSED_BODY_BYTES } from './entry/recorder.ts';

const batches = batchFields('lago logger');

/** Lago refuses a whole batch for one bad event, and names that by its index. */
function throwIfSomeAreInvalid({ status, body }: ServiceReply, count: number): void {
  const reply = status === 422 ? parseJson(body.toString()) : undefined;
  const details = isObject(reply) ? reply.error_details : undefined;
  if (!isObject(details)) return;
  const valid = Array.from({ length: count }, (_, index) => index).filter((index) => !(index in details));
  if (valid.length < count) throw new PartlySent('Lago found events invalid', valid, count - valid.length);
}

const postEvents = (call: ServiceCall, events: readonly string[]): Promise<void> =>
  post(
    { ...call, body: `{"events":[${events.join(',')}]}` },
    { inspect: (reply) => throwIfSomeAreInvalid(reply, events.length) },
  );

/** Sends the valid events again at once, or one client's repeated id would take others' requests off their bills. */
async function deliver(call: ServiceCall, events: string[]): Promise<void> {
  try {
    await postEvents(call, events);
  } catch (error) {
    if (!(error instanceof PartlySent) || error.unsent.size === 0) throw error;
    const valid = sortOut(events, error).unsent;
    await postEvents(call, valid).catch(() => Promise.reject(error));
    throw new PartlySent(error.message, [], error.refused);
  }
}

export const lago = definePlugin({
  name: 'lago',
  version: 0.1,
  priority: 415,
  description: 'Reports each request to Lago as a usage event, for billing.',
  schema: {
    type: 'object',
    properties: {
      endpoint_addrs: {
        description: "URLs of Lago's API, which are used in turn.",
        type: 'array',
        minItems: 1,
        items: { type: 'string' },
      },
      endpoint_uri: {
        description: 'The path of the batch endpoint.',
        type: 'string',
        pattern: '^/',
        default: '/api/v1/events/batch',
      },
      token: { description: "The organization's API key.", type: 'string' },
      event_transaction_id: {
        description:
          'The id by which Lago detects duplicate events, such as `req_${request_id}`. It may hold variables.',
        type: 'string',
      },
      event_subscription_id: {
        description: 'The external id of the subscription to bill. It may hold variables.',
        type: 'string',
      },
      event_code: { description: 'The code of the billable metric.', type: 'string' },
      event_properties: {
        description: "The event's properties. Values may hold variables.",
        type: 'object',
        additionalProperties: { type: 'string', minLength: 1 },
      },
      ssl_verify: verifyField(true),
      timeout: { ...timeoutField('Milliseconds', 3000), maximum: 60000 },
      keepalive: { description: 'Keep connections for later batches.', type: 'boolean', default: true },
      keepalive_timeout: {
        description: 'Milliseconds for which a connection may idle.',
        type: 'integer',
        minimum: 1000,
        default: 60000,
      },
      keepalive_pool: { description: 'The most connections of one thread.', type: 'integer', minimum: 1, default: 5 },
      ...batches,
      batch_max_size: {
        ...batches.batch_max_size,
        description: 'The most events in a batch. Lago takes 100.',
        default: 100,
      },
    },
    required: ['endpoint_addrs', 'token', 'event_transaction_id', 'event_subscription_id', 'event_code'],
  },
  metadataSchema: { type: 'object', properties: pendingField },
  secretFields: ['token'],
  addressFields: ['endpoint_addrs'],
  check: checkEndpoints,
  create(config, scope) {
    const transaction = compileTemplate(config.event_transaction_id);
    const subscription = compileTemplate(config.event_subscription_id);
    const properties = Object.entries(config.event_properties ?? {}).map(([name, written]) => ({
      name,
      written,
      template: compileTemplate(written),
    }));
    const nextUrl = inTurn(config.endpoint_addrs.map((address) => address.replace(/\/$/, '') + config.endpoint_uri));
    const call = {
      headers: { 'Content-Type': 'application/json', Authorization: `Bearer ${config.token}` },
      timeoutMs: config.timeout,
      verifyTls: config.ssl_verify,
      keepAlive: config.keepalive && { idleMs: config.keepalive_timeout, connections: config.keepalive_pool },
      caller: config,
      // Lago counts a transaction once.
      idempotent: true,
    };
    const batcher = new Batcher<string>({
      plugin: 'lago',
      settings: config,
      sink: { concurrency: HTTP_CONCURRENCY, send: (events) => deliver({ ...call, url: nextUrl() }, events) },
      host: scope,
      mostEntries: () => scope.metadata()?.max_pending_entries,
    });

    function log(ctx: Context): void {
      // As in APISIX, a property none of whose variables has a value stays as it is written.
      const values = properties.map(({ name, written, template }) => [
        name,
        template.resolvedCount(ctx) > 0 ? template.render(ctx) : written,
      ]);
      const event = JSON.stringify({
        transaction_id: transaction.render(ctx),
        external_subscription_id: subscription.render(ctx),
        code: config.event_code,
        timestamp: ctx.startedAt / 1000,
        properties: config.event_properties && Object.fromEntries(values),
      });
      batcher.add(event, Buffer.byteLength(event) + 1);
    }

    const templates = [transaction, subscription, ...properties.map(({ template }) => template)];
    const readBody = async ({ request }: Context): Promise<undefined> =>
      void (await readIfRoom(request, PARSED_BODY_BYTES));
    return {
      access: templates.some(({ needsBody }) => needsBody) ? readBody : undefined,
      log,
      dispose: () => batcher.close(),
    };
  },
});
