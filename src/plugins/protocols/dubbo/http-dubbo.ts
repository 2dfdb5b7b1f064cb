import { type Context, definePlugin, HeaderList, ReplyError } from '../../../sdk/index.ts';
import { type BridgeCall, type BridgeReply, proxyHooks } from '../../../sdk/internal.ts';
import { callProvider, DUBBO_VERSION, type DubboReply, OK, RESULT } from './connection.ts';
import { countParameters, splitArguments } from './json-lines.ts';

const FASTJSON = { id: 6, nothing: Buffer.from('null\n') };
const MULTIPLEX = 32;
const NEWLINE = 10;

const timeout = (description: string) => ({ description, type: 'number', minimum: 0, default: 6000 }) as const;

/** The JSON of the method's result. Nothing if the call failed. */
function resultOf({ status, body }: DubboReply): Buffer | undefined {
  const start = body.indexOf(NEWLINE) + 1;
  const kind = status === OK && start > 0 ? Number(body.toString('latin1', 0, start)) % 3 : undefined;
  if (kind !== RESULT.value) return kind === RESULT.nothing ? Buffer.alloc(0) : undefined;
  const end = body.indexOf(NEWLINE, start);
  return body.subarray(start, end < 0 ? undefined : end);
}

export const httpDubbo = definePlugin({
  name: 'http-dubbo',
  version: 0.1,
  priority: 504,
  description: 'Calls a Dubbo method with arguments from a JSON body, in fastjson.',
  schema: {
    type: 'object',
    properties: {
      service_name: { description: "The provider's interface.", type: 'string', minLength: 1 },
      service_version: {
        description: 'Its version.',
        type: 'string',
        pattern: '^\\d+\\.\\d+\\.\\d+',
        default: '0.0.0',
      },
      method: { description: 'The method.', type: 'string', minLength: 1 },
      params_type_desc: {
        description: "The method's parameters as a JVM descriptor, such as `ILjava/lang/String;`.",
        type: 'string',
        default: '',
      },
      serialized: {
        description: 'The body has one JSON value on each line. Otherwise it is a JSON list of the arguments.',
        type: 'boolean',
        default: false,
      },
      serialization_header_key: {
        description: 'A request header that replaces `serialized`: the body is serialized if it says `true`.',
        type: 'string',
      },
      max_req_body_size: { description: 'A longer body gets 413.', type: 'integer', minimum: 1, default: 67_108_864 },
      connect_timeout: timeout('The connect timeout, in milliseconds.'),
      send_timeout: timeout('Milliseconds to send the call.'),
      read_timeout: timeout('Milliseconds to wait for the result.'),
    },
    required: ['service_name', 'method'],
  },
  create(config, { log }) {
    const { service_name, service_version, method, params_type_desc, serialization_header_key: header } = config;
    const head = [DUBBO_VERSION, service_name, service_version, method, params_type_desc].map((one) =>
      JSON.stringify(one),
    );
    const count = countParameters(params_type_desc);
    // As in OpenResty, 0 stands for a minute.
    const { connect_timeout, send_timeout, read_timeout } = config;
    const timeouts = { connect: connect_timeout || 60_000, send: send_timeout || 60_000, read: read_timeout || 60_000 };

    async function argumentsOf({ request }: Context): Promise<string[]> {
      const text = (await request.readBody(config.max_req_body_size)).toString().trim();
      const isSerialized = header === undefined ? config.serialized : request.headers.get(header) === 'true';
      const given = text === '' ? [] : isSerialized ? text.split(/\r\n?|\n/, count + 1) : splitArguments(text);
      // The provider would read one more line as the call's attachments, which can name another service.
      if (given === undefined || given.length > count)
        throw new ReplyError(400, `the body must hold the method's arguments as JSON, and it takes ${count}`);
      return given;
    }

    return {
      async before_proxy(ctx): Promise<void> {
        const request = Buffer.from(`${[...head, ...(await argumentsOf(ctx)), '{}'].join('\n')}\n`);
        ctx.chargeBody().hold(request.length);
        const send = async (call: BridgeCall): Promise<BridgeReply> => {
          const answer = await callProvider(call, FASTJSON, request, MULTIPLEX);
          const body = resultOf(answer);
          const headers = new HeaderList();
          if (body === undefined) log.warn({ route: ctx.route?.id, status: answer.status }, 'a Dubbo call failed');
          else if (body.length > 0) headers.set('Content-Type', 'text/plain; charset=utf-8');
          return { status: body === undefined ? 500 : 200, headers, body: body ?? Buffer.alloc(0) };
        };
        proxyHooks(ctx).bridge = { send, timeouts };
      },
    };
  },
});
