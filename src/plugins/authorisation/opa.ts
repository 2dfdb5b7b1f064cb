import {
  callService,
  definePlugin,
  headerKey,
  isObject,
  type JsonObject,
  messageOf,
  parseJson,
  type Reply,
  reply,
  type ServiceReply,
} from '../../sdk/index.ts';
import { checkHeaderNames } from '../kit/header-names.ts';
import { callSettings, checkServiceUrl, connectionFields } from '../kit/service-call.ts';
import { SuppliedHeaders } from '../kit/supplied-headers.ts';
import { opaInput } from './opa-input.ts';

const UNREACHABLE = reply(403);
const UNDECIDED = reply(503);
const JSON_BODY = { 'Content-Type': 'application/json' };

const asText = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value));

/** Each header of a decision with its values, leaving out names that cannot be a header's. */
function headersOf({ headers }: JsonObject): [name: string, values: string[]][] {
  return Object.entries(isObject(headers) ? headers : {})
    .filter(([name, value]) => value !== null && headerKey(name) !== undefined)
    .map(([name, value]) => [name, [value].flat().map(asText)]);
}

function refusalFor(decision: JsonObject): Reply {
  const { reason } = decision;
  const status = Number(decision.status_code);
  const isStatus = Number.isInteger(status) && status >= 200 && status <= 599;
  const body = reason === undefined || reason === null ? undefined : asText(reason);
  return reply(isStatus ? status : 403, body, Object.fromEntries(headersOf(decision)));
}

export const opa = definePlugin({
  name: 'opa',
  version: 0.1,
  priority: 2001,
  controlsAccess: true,
  description: 'Asks Open Policy Agent (OPA) whether to allow each request.',
  schema: {
    type: 'object',
    properties: {
      host: { type: 'string', description: "OPA's base URL." },
      policy: { type: 'string', description: 'The path of the decision under `/v1/data/`.' },
      send_headers_upstream: {
        type: 'array',
        minItems: 1,
        items: { type: 'string' },
        description: "The decision's headers that the backend gets.",
      },
      with_route: { type: 'boolean', default: false, description: 'Send the route, without its upstream.' },
      with_service: { type: 'boolean', default: false, description: 'Send the service, without its upstream.' },
      with_consumer: { type: 'boolean', default: false, description: 'Send the consumer, credentials included.' },
      ...connectionFields,
    },
    required: ['host', 'policy'],
  },
  addressFields: ['host'],

  check: (config) => [
    ...checkServiceUrl('host', config.host),
    ...checkHeaderNames('send_headers_upstream', config.send_headers_upstream),
  ],

  create(config, scope) {
    const url = `${config.host.replace(/\/$/, '')}/v1/data/${config.policy.replace(/^\//, '')}`;
    const call = { ...callSettings(config), url, method: 'POST', headers: JSON_BODY, idempotent: true };
    const { send_headers_upstream = [] } = config;
    const supplied = new SuppliedHeaders(send_headers_upstream);
    const passed = new Set(send_headers_upstream.map(headerKey));
    return {
      async access(ctx) {
        let answer: ServiceReply;
        try {
          answer = await callService({ ...call, body: JSON.stringify({ input: opaInput(ctx, config) }) });
        } catch (error) {
          scope.log.error({ route: ctx.route?.id, cause: messageOf(error) }, 'OPA gave no answer');
          return UNREACHABLE;
        }
        const document = answer.status === 200 ? parseJson(answer.body.toString()) : undefined;
        const decision = isObject(document) ? document.result : undefined;
        if (!isObject(decision)) {
          scope.log.error(
            { route: ctx.route?.id, policy: config.policy, status: answer.status },
            "OPA's answer has no result object",
          );
          return UNDECIDED;
        }
        if (decision.allow !== true) return refusalFor(decision);
        supplied.removeFrom(ctx.request.headers);
        for (const [name, values] of headersOf(decision)) {
          if (passed.has(headerKey(name))) for (const value of values) ctx.request.headers.append(name, value);
        }
        return undefined;
      },
    };
  },
});
