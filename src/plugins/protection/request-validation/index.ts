import { type Context, definePlugin, type Reply, reply, under } from '../../../sdk/index.ts';
import { checkSchema, compileSchema, type Validator } from '../../kit/json-schema/validator.ts';
import { parseBody } from './body.ts';

const LONGEST_BODY = 64 * 1024 * 1024;

export const requestValidation = definePlugin({
  name: 'request-validation',
  version: 0.1,
  priority: 2800,
  description: "Validates a request's headers and body against JSON Schemas.",
  controlsAccess: true,
  schema: {
    type: 'object',
    properties: {
      header_schema: {
        description: 'A JSON Schema for the headers, as one object of names and values.',
        type: 'object',
      },
      body_schema: { description: 'A JSON Schema for the body, which is JSON or a URL-encoded form.', type: 'object' },
      max_req_body_size: {
        description: 'The longest body, in bytes, that `body_schema` is applied to. A longer one is refused.',
        type: 'integer',
        minimum: 1,
        default: LONGEST_BODY,
      },
      rejected_code: {
        description: 'The status of a refusal.',
        type: 'integer',
        minimum: 200,
        maximum: 599,
        default: 400,
      },
      rejected_msg: {
        description: 'The body of a refusal, in place of the reason.',
        type: 'string',
        minLength: 1,
        maxLength: 256,
      },
    },
    anyOf: [{ required: ['header_schema'] }, { required: ['body_schema'] }],
  },
  *check({ header_schema, body_schema, max_req_body_size }) {
    if (header_schema) yield* under('header_schema', checkSchema(header_schema, 'headers'));
    if (body_schema) yield* under('body_schema', checkSchema(body_schema, 'body'));
    if (max_req_body_size > LONGEST_BODY) {
      yield { severity: 'warning', field: 'max_req_body_size', cause: 'a body over 64 MiB is refused all the same' };
    }
  },
  create({ header_schema, body_schema, max_req_body_size, rejected_code, rejected_msg }) {
    const headerValidator = header_schema && compileSchema(header_schema, 'headers');
    const bodyValidator = body_schema && compileSchema(body_schema, 'body');
    const refuse = (reason?: string): Reply => reply(rejected_code, rejected_msg ?? reason);

    async function validateBody({ request }: Context, validator: Validator): Promise<Reply | undefined> {
      const types = request.headers.getAll('content-type');
      // With two types, the backend might read the body in a way that was not checked.
      if (types.length > 1) return refuse();
      const bytes = await request.tryReadBody(max_req_body_size);
      if (!bytes?.length) return refuse();
      const body = parseBody(bytes, types[0]);
      if (typeof body === 'string') return refuse(body);
      const reason = validator(body.value, bytes.length);
      if (reason !== undefined) return refuse(reason);
      request.setBody(body.serialise());
      return undefined;
    }

    return {
      rewrite(ctx) {
        const reason = headerValidator?.(ctx.request.headers.toObject(), 0);
        if (reason !== undefined) return refuse(reason);
        return bodyValidator && validateBody(ctx, bodyValidator);
      },
    };
  },
});
