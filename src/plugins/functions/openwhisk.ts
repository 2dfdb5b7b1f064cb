import {
  definePlugin,
  headerKey,
  isObject,
  parseJson,
  type Reply,
  type ReplyHeaders,
  reply,
  type ServiceReply,
} from '../../sdk/index.ts';
import { isFraming } from '../kit/header-names.ts';
import { checkServiceUrl, connectionFields } from '../kit/service-call.ts';
import { basicAuthorization, bodySizeField, createCaller, UNAVAILABLE } from './call.ts';

const entityName = { type: 'string', maxLength: 256, pattern: '^\\w(?:[\\w@ .-]*[\\w@.-])?$' } as const;
const TOO_LARGE = reply(413);

function headersOf(given: unknown): ReplyHeaders {
  const fields = Object.entries(isObject(given) ? given : {});
  const usable = fields.filter(([name]) => headerKey(name) !== undefined && !isFraming(name.toLowerCase()));
  const textsOf = (value: unknown): string[] =>
    [value]
      .flat()
      .filter((one) => typeof one !== 'object')
      .map(String);
  return Object.fromEntries(usable.map(([name, value]) => [name, textsOf(value)]));
}

/** An action gives either a bare result, or the status, headers and body of a reply. Otherwise `undefined`. */
function replyOf({ status, body }: ServiceReply): Reply | undefined {
  if (status === 204) return reply(status);
  const result = parseJson(body.toString());
  if (!isObject(result)) return result === undefined ? undefined : reply(status, body);
  const chosen = Number(result.statusCode ?? status);
  if (!Number.isInteger(chosen) || chosen < 200 || chosen > 599) return undefined;
  const content = result.body ?? body;
  return reply(chosen, typeof content === 'object' ? content : String(content), headersOf(result.headers));
}

export const openwhisk = definePlugin({
  name: 'openwhisk',
  version: 0.1,
  priority: -1901,
  description: 'Proxies requests to an Apache OpenWhisk action.',
  schema: {
    type: 'object',
    properties: {
      api_host: { type: 'string', description: "The URL of OpenWhisk's API." },
      service_token: { type: 'string', description: '`user:password`, for Basic authentication.' },
      namespace: { ...entityName, description: "The action's namespace." },
      package: { ...entityName, description: "The action's package." },
      action: { ...entityName, description: "The action's name." },
      result: {
        type: 'boolean',
        default: true,
        description: "Ask for the result alone, without the activation's record.",
      },
      max_req_body_size: bodySizeField,
      ...connectionFields,
    },
    required: ['api_host', 'service_token', 'namespace', 'action'],
  },
  secretFields: ['service_token'],
  addressFields: ['api_host'],
  check: (config) => checkServiceUrl('api_host', config.api_host),

  create(config, { log }) {
    const path = ['api/v1/namespaces', config.namespace, 'actions', config.package, config.action].filter(Boolean);
    const query = `blocking=true&result=${config.result}&timeout=${config.timeout}`;
    const url = `${config.api_host.replace(/\/$/, '')}/${encodeURI(path.join('/'))}?${query}`;
    const headers = { Authorization: basicAuthorization(config.service_token), 'Content-Type': 'application/json' };
    const call = createCaller(config, log);
    return {
      async access(ctx) {
        const body = await ctx.request.tryReadBody(config.max_req_body_size);
        if (body === undefined) return TOO_LARGE;
        const answer = await call(ctx, { url, method: 'POST', headers, body });
        const made = answer && replyOf(answer);
        if (answer && !made)
          log.warn({ route: ctx.route?.id }, "the action's result is not JSON, or has a bad statusCode");
        return made ?? UNAVAILABLE;
      },
    };
  },
});
