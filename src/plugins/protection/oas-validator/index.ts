import { parse as parseQuery } from 'node:querystring';
import {
  type Awaitable,
  type Context,
  callService,
  definePlugin,
  messageOf,
  type Reply,
  reply,
} from '../../../sdk/index.ts';
import { andThen } from '../../../sdk/internal.ts';
import { checkHeaderNames } from '../../kit/header-names.ts';
import { RemoteValue } from '../../kit/remote-value.ts';
import { Api } from './api.ts';
import type { Operation } from './operation.ts';
import { type Config, DEFAULT_SPEC_URL_TTL, LONGEST_BODY, metadataSchema, schema } from './schema.ts';

const NO_SPEC = reply(500, { message: 'failed to parse openapi spec' });
const TOO_LONG = reply(500, { message: 'error reading the request body. err: it is longer than max_req_body_size' });

async function fetchApi(url: string, config: Config): Promise<Api> {
  const { spec_url_request_headers: headers, timeout: timeoutMs, ssl_verify: verifyTls } = config;
  const { status, body } = await callService({ url, headers, timeoutMs, verifyTls, keepAlive: false, caller: config });
  if (status !== 200) throw new Error(`spec_url answered ${status}`);
  return new Api(body.toString());
}

function skippedPlaces(config: Config): Set<string> {
  return new Set([
    ...(config.skip_path_params_validation ? ['path'] : []),
    ...(config.skip_query_param_validation ? ['query'] : []),
    ...(config.skip_request_header_validation ? ['header', 'cookie'] : []),
  ]);
}

export const oasValidator = definePlugin({
  name: 'oas-validator',
  version: 0.1,
  priority: 512,
  description: 'Validates requests against an OpenAPI document.',
  controlsAccess: true,
  schema,
  metadataSchema,
  secretFields: ['spec_url_request_headers'],
  addressFields: ['spec_url'],
  *check({ spec, spec_url_request_headers: headers = {}, max_req_body_size }) {
    yield* checkHeaderNames('spec_url_request_headers', Object.keys(headers));
    if (max_req_body_size > LONGEST_BODY) {
      yield { severity: 'warning', field: 'max_req_body_size', cause: 'a body over 64 MiB is refused all the same' };
    }
    if (spec === undefined) return;
    try {
      for (const cause of new Api(spec).warnings()) yield { severity: 'warning', field: 'spec', cause };
    } catch (error) {
      yield { field: 'spec', cause: messageOf(error) };
    }
  },
  create(config, { log, metadata }) {
    const { spec, spec_url: url = '' } = config;
    const inline = spec === undefined ? undefined : new Api(spec);
    const fetched = new RemoteValue<Api>((error) =>
      log.error({ cause: messageOf(error) }, 'spec_url gave no document'),
    );
    const skipped = skippedPlaces(config);

    function judge({ request, route }: Context, reason: string | undefined): Reply | undefined {
      if (reason === undefined) return undefined;
      const { method, path } = request;
      const level = config.reject_if_not_match ? 'info' : 'warn';
      log[level]({ route: route?.id, method, path, reason }, 'a request does not fit the OpenAPI document');
      if (!config.reject_if_not_match) return undefined;
      const message = `failed to validate request. ${config.verbose_errors ? reason : ''}`;
      return reply(config.rejection_status_code, { message });
    }

    async function validateBody(ctx: Context, operation: Operation): Promise<Reply | undefined> {
      const bytes = await ctx.request.tryReadBody(config.max_req_body_size);
      return bytes ? judge(ctx, operation.checkBody(bytes, ctx.request.headers.getAll('content-type'))) : TOO_LONG;
    }

    function validate(ctx: Context, api: Api | undefined): Awaitable<Reply | undefined> {
      if (!api) return NO_SPEC;
      const { request } = ctx;
      const found = api.find(request.method, request.path);
      if (!found) return judge(ctx, 'the spec has no operation with this method and path');
      const { operation, parameters: path } = found;
      const query = parseQuery(request.query, '&', '=', { maxKeys: 0 });
      const reason = operation.checkParameters({ request, path, query }, skipped);
      const checksBody = reason === undefined && operation.describesBody && !config.skip_request_body_validation;
      return checksBody ? validateBody(ctx, operation) : judge(ctx, reason);
    }

    return {
      access(ctx) {
        const lifetime = (metadata()?.spec_url_ttl ?? DEFAULT_SPEC_URL_TTL) * 1000;
        return andThen(inline ?? fetched.get(lifetime, () => fetchApi(url, config)), (api) => validate(ctx, api));
      },
    };
  },
});
