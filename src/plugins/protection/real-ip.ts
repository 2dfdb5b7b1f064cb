import { isIPv4, isIPv6, SocketAddress } from 'node:net';
import {
  AddressSet,
  type Context,
  checkAddresses,
  definePlugin,
  needsBody,
  under,
  variable,
  variableText,
  withBody,
} from '../../sdk/index.ts';

const FORWARDED_FOR = 'http_x_forwarded_for';
const WITH_PORT = /^(?:\[([^\]]+)\]|([^:]+))(?::(\d{1,5}))?$/;

/** An address, `address:port` or `[address]:port`. */
function parseEndpoint(text: string): { address: string; port: number | undefined } | undefined {
  const [, bracketed, plain, digits] = WITH_PORT.exec(text) ?? [];
  const address = bracketed ?? plain ?? text;
  const port = digits === undefined ? undefined : Number(digits);
  if (port !== undefined && (port < 1 || port > 65535)) return undefined;
  if (bracketed === undefined && isIPv4(address)) return { address, port };
  if (!isIPv6(address) || address.includes('%')) return undefined;
  // With one spelling for each address, a client cannot get a fresh rate limit by writing its own differently.
  const canonical = new SocketAddress({ address, family: 'ipv6' }).address;
  return { address: canonical.replace(/^::ffff:(?=\d+\.)/, ''), port };
}

/** The nearest hop that is not one of `skipped`, or the farthest if all are. */
function lastHop({ request }: Context, skipped: AddressSet | undefined): string {
  const hops = (request.headers.getAll('x-forwarded-for').at(-1) ?? '').split(',').map((hop) => hop.trim());
  return hops.findLast((hop) => !skipped?.has(parseEndpoint(hop)?.address ?? '')) ?? hops[0] ?? '';
}

/** Only the request that came over the wire has passed the proxy that is trusted. The client wrote all of an inner one. */
const outermost = (ctx: Context): Context => (ctx.outer ? outermost(ctx.outer) : ctx);

export const realIp = definePlugin({
  name: 'real-ip',
  version: 0.1,
  priority: 23000,
  description: "Takes the client's address from a header or another variable.",
  // Without it, address rules would judge the proxy in place of the client.
  controlsAccess: true,
  schema: {
    type: 'object',
    properties: {
      source: {
        description: 'The variable that holds the address, with or without a port, such as `http_x_forwarded_for`.',
        type: 'string',
        minLength: 1,
      },
      trusted_addresses: {
        description: 'Addresses and CIDR ranges whose word is taken. If absent, any client may name its own address.',
        type: 'array',
        items: { type: 'string' },
        minItems: 1,
      },
      recursive: {
        description: 'In `X-Forwarded-For`, take the last address that is not trusted, rather than the last.',
        type: 'boolean',
        default: false,
      },
    },
    required: ['source'],
  },
  *check({ source, trusted_addresses, recursive }) {
    yield* under('trusted_addresses', checkAddresses(trusted_addresses ?? []));
    if (recursive && (source !== FORWARDED_FOR || !trusted_addresses)) {
      const cause = `has no effect without trusted_addresses and the source ${FORWARDED_FOR}`;
      yield { severity: 'warning', field: 'recursive', cause };
    }
  },
  create({ source, trusted_addresses, recursive }) {
    const trusted = trusted_addresses && new AddressSet(trusted_addresses);
    const skipped = recursive ? trusted : undefined;
    const read = source === FORWARDED_FOR ? (ctx: Context) => lastHop(ctx, skipped) : variable(source);
    return {
      rewrite: withBody(needsBody(source), (ctx) => {
        const { request } = ctx;
        if (trusted && !trusted.has(request.clientAddress)) return;
        const client = parseEndpoint(variableText(read(outermost(ctx))));
        if (!client) return;
        request.clientAddress = client.address;
        request.clientPort = client.port ?? request.clientPort;
      }),
    };
  },
});
