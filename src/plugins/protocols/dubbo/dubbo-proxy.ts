import { definePlugin, HeaderList, messageOf, percentDecode } from '../../../sdk/index.ts';
import { type BridgeCall, type BridgeReply, proxyHooks } from '../../../sdk/internal.ts';
import { callProvider, LONGEST_PAYLOAD, OK } from './connection.ts';
import type { Member } from './hessian.ts';

const HESSIAN_2 = { id: 2, nothing: Buffer.from('N') };

function argumentOf({ ctx, headers }: BridgeCall): Map<string, Member> {
  const argument = new Map<string, Member>();
  for (const [name, value] of headers) {
    const earlier = argument.get(name);
    const separator = name.toLowerCase() === 'cookie' ? '; ' : ', ';
    argument.set(name, earlier === undefined ? value : `${earlier}${separator}${value}`);
  }
  // A header must not pass for the body.
  argument.delete('body');
  if (ctx.request.body?.length) argument.set('body', ctx.request.body);
  return argument;
}

function replyOf(result: Map<string, Member>): BridgeReply {
  const status = String(result.get('status') ?? 200);
  if (!/^[2-9]\d\d$/.test(status)) throw new Error('the status is not from 200 to 999');
  const headers = new HeaderList();
  for (const [name, value] of result) if (name !== 'status' && name !== 'body') headers.append(name, String(value));
  const body = result.get('body') ?? '';
  return { status: Number(status), headers, body: Buffer.isBuffer(body) ? body : Buffer.from(body) };
}

export const dubboProxy = definePlugin({
  name: 'dubbo-proxy',
  version: 0.1,
  priority: 507,
  description: "Calls a Dubbo method with a map of the request's headers and body, in Hessian 2.",
  schema: {
    type: 'object',
    properties: {
      service_name: { description: "The provider's interface.", type: 'string', minLength: 1 },
      service_version: { description: 'Its version.', type: 'string', pattern: '^\\d+\\.\\d+\\.\\d+' },
      method: { description: 'By default, the path without its first slash.', type: 'string', minLength: 1 },
    },
    required: ['service_name', 'service_version'],
  },
  attributesSchema: {
    type: 'object',
    properties: {
      upstream_multiplex_count: {
        description: 'The most calls that one connection carries at once.',
        type: 'number',
        minimum: 1,
        default: 32,
      },
    },
  },
  create({ service_name, service_version, method }, { attributes, log }) {
    return {
      async before_proxy(ctx): Promise<void> {
        const { encodeCall, decodeResult } = await import('./hessian.ts');
        await ctx.request.readBody(LONGEST_PAYLOAD);
        const called = method ?? percentDecode(ctx.request.rawPath).slice(1);
        const send = async (call: BridgeCall): Promise<BridgeReply> => {
          const request = encodeCall(service_name, service_version, called, argumentOf(call));
          const { status, body } = await callProvider(call, HESSIAN_2, request, attributes.upstream_multiplex_count);
          try {
            if (status !== OK) throw new Error(`the provider answered with Dubbo's status ${status}`);
            return replyOf(decodeResult(body));
          } catch (error) {
            // Not a failed attempt, which would run the method again on another node.
            log.warn({ route: ctx.route?.id, cause: messageOf(error) }, 'a Dubbo call failed');
            return { status: 502, headers: new HeaderList(), body: Buffer.alloc(0) };
          }
        };
        proxyHooks(ctx).bridge = { send };
      },
    };
  },
});
