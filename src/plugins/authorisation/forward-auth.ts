import {
  type Context,
  callService,
  compileTemplate,
  definePlugin,
  HeaderList,
  messageOf,
  reply,
  type ServiceReply,
} from '../../sdk/index.ts';
import { checkHeaderNames } from '../kit/header-names.ts';
import { callSettings, checkServiceUrl, connectionFields } from '../kit/service-call.ts';
import { SuppliedHeaders } from '../kit/supplied-headers.ts';

const headerNames = { type: 'array', items: { type: 'string' }, default: [] } as const;

/** Headers that `to` already has stay as they are. */
function copyHeaders(names: readonly string[], from: HeaderList, to: HeaderList): void {
  for (const name of names) {
    if (!to.has(name)) for (const value of from.getAll(name)) to.append(name, value);
  }
}

export const forwardAuth = definePlugin({
  name: 'forward-auth',
  version: 0.1,
  priority: 2002,
  controlsAccess: true,
  description: 'External authorization: asks an HTTP service whether to allow each request.',
  schema: {
    type: 'object',
    properties: {
      uri: { type: 'string', description: "The service's URL." },
      request_method: {
        type: 'string',
        enum: ['GET', 'POST'],
        default: 'GET',
        description: "The method of the call. `POST` also sends the request's body.",
      },
      max_req_body_size: {
        type: 'integer',
        minimum: 1,
        default: 67108864,
        description: 'The most bytes to read for `POST` or for a body variable. A longer body gets 413.',
      },
      request_headers: { ...headerNames, description: "The client's headers that the service gets." },
      extra_headers: {
        type: 'object',
        minProperties: 1,
        additionalProperties: { type: 'string' },
        description: 'More headers for the service. Values may hold variables.',
      },
      upstream_headers: { ...headerNames, description: "The service's headers that the backend gets." },
      client_headers: { ...headerNames, description: "The service's headers that the client gets with a refusal." },
      allow_degradation: { type: 'boolean', default: false, description: 'Let requests pass when the call fails.' },
      status_on_error: {
        type: 'integer',
        minimum: 200,
        maximum: 599,
        default: 403,
        description: 'The status when the call fails.',
      },
      ...connectionFields,
    },
    required: ['uri'],
  },
  addressFields: ['uri'],

  check: (config) => [
    ...checkServiceUrl('uri', config.uri),
    ...checkHeaderNames('request_headers', config.request_headers),
    ...checkHeaderNames('extra_headers', Object.keys(config.extra_headers ?? {})),
    ...checkHeaderNames('upstream_headers', config.upstream_headers),
    ...checkHeaderNames('client_headers', config.client_headers),
  ],

  create(config, scope) {
    // A retry can at worst be refused, while a failed call can let a request pass.
    const call = { ...callSettings(config), url: config.uri, method: config.request_method, idempotent: true };
    const extras = Object.entries(config.extra_headers ?? {}).map(([name, text]) => ({
      name,
      value: compileTemplate(text),
    }));
    const sendsBody = config.request_method === 'POST';
    const readsBody = sendsBody || extras.some(({ value }) => value.needsBody);
    const supplied = new SuppliedHeaders(config.upstream_headers);
    const onFailure = config.allow_degradation ? undefined : reply(config.status_on_error);

    function describe(ctx: Context): HeaderList {
      const { request } = ctx;
      const headers = new HeaderList();
      headers.append('X-Forwarded-Proto', request.scheme);
      headers.append('X-Forwarded-Method', request.method);
      headers.append('X-Forwarded-Host', request.host);
      headers.append('X-Forwarded-Uri', request.target);
      headers.append('X-Forwarded-For', request.clientAddress);
      if (sendsBody) copyHeaders(['Content-Encoding'], request.headers, headers);
      for (const { name, value } of extras) headers.set(name, value.render(ctx));
      copyHeaders(config.request_headers, request.headers, headers);
      return headers;
    }

    async function ask(ctx: Context): Promise<ServiceReply | undefined> {
      const body = readsBody ? await ctx.request.readBody(config.max_req_body_size) : undefined;
      // Outside the `try`: a request that cannot be described is not a failure of the service, and must not degrade.
      const headers = describe(ctx);
      try {
        return await callService({ ...call, headers, body: sendsBody ? body : undefined });
      } catch (error) {
        scope.log.warn({ route: ctx.route?.id, cause: messageOf(error) }, 'the authorisation service gave no answer');
        return undefined;
      }
    }

    return {
      async access(ctx) {
        const answer = await ask(ctx);
        supplied.removeFrom(ctx.request.headers);
        if (answer === undefined) return onFailure;
        if (answer.status < 300) return copyHeaders(config.upstream_headers, answer.headers, ctx.request.headers);
        const passed = config.client_headers.filter((name) => answer.headers.has(name));
        const headers = Object.fromEntries(passed.map((name) => [name, answer.headers.getAll(name)]));
        return reply(answer.status, answer.body, headers);
      },
    };
  },
});
