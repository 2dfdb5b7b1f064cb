import { randomUUID } from 'node:crypto';
import { definePlugin, RequestState } from '../../../sdk/index.ts';
import { checkHeaderName } from '../../kit/header-names.ts';
import { ksuid, nanoid, randomText, uuidv7 } from './ids.ts';

const schema = {
  type: 'object',
  properties: {
    header_name: { description: 'The header that carries the id.', type: 'string', default: 'X-Request-Id' },
    include_in_response: { description: 'Give the client the id too.', type: 'boolean', default: true },
    algorithm: {
      description: 'The kind of id.',
      enum: ['uuid', 'nanoid', 'range_id', 'ksuid', 'uuidv7'],
      default: 'uuid',
    },
    range_id: {
      description: 'For the algorithm `range_id`, which draws characters at random.',
      type: 'object',
      properties: {
        length: { description: 'How many characters.', type: 'integer', minimum: 6, maximum: 4096, default: 16 },
        char_set: {
          description: 'The characters to draw from.',
          type: 'string',
          minLength: 6,
          default: 'abcdefghijklmnopqrstuvwxyzABCDEFGHIGKLMNOPQRSTUVWXYZ0123456789',
        },
      },
      default: {},
    },
  },
} as const;

export const requestId = definePlugin({
  name: 'request-id',
  version: 0.1,
  priority: 12015,
  description: 'Adds a request ID (correlation ID) header, for the backend, the client and the logs.',
  schema,
  check: (config) => checkHeaderName('header_name', config.header_name),
  create({ header_name: header, include_in_response: isEchoed, algorithm, range_id: range }) {
    const characters = [...range.char_set];
    const rangeId = (): string => randomText(characters, range.length);
    const generate: () => string = { uuid: randomUUID, nanoid, ksuid, uuidv7, range_id: rangeId }[algorithm];
    const ids = new RequestState<string>();
    return {
      rewrite(ctx) {
        const given = ctx.request.headers.get(header);
        const id = given || generate();
        if (!given) ctx.request.headers.set(header, id);
        ctx.setVar('apisix_request_id', id);
        if (isEchoed) ids.set(ctx, id);
      },
      header_filter(ctx) {
        // A consumer's copy takes over from the route's after `rewrite`.
        const id = isEchoed && (ids.get(ctx) ?? ctx.request.headers.get(header));
        if (id && !ctx.response.headers.get(header)) ctx.response.headers.set(header, id);
      },
    };
  },
});
