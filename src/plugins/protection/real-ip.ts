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
import { parseHop } from '../../sdk/internal.ts';

const FORWARDED_FOR = 'http_x_forwarded_for';

const addressOf = (hop: string): string => parseHop(hop)?.address ?? '';

/** The nearest hop that is not one of `skipped`, or the farthest if all are. Those from `speaker` on are left out. */
function lastHop({ request }: Context, skipped: AddressSet | undefined, speaker: string | undefined): string {
  const all = request.headers.getAll('x-forwarded-for').flatMap((line) => line.split(',').map((hop) => hop.trim()));
  const end = speaker === undefined ? -1 : all.findLastIndex((hop) => addressOf(hop) === speaker);
  const hops = end < 0 ? all : all.slice(0, end);
  return hops.findLast((hop) => !skipped?.has(addressOf(hop))) ?? hops[0] ?? '';
}

/** Only the outer request has passed the trusted proxy. The client wrote every header of a subrequest. */
const outermost = (ctx: Context): Context => (ctx.outer ? outermost(ctx.outer) : ctx);

export const realIp = definePlugin({
  name: 'real-ip',
  version: 0.1,
  priority: 23000,
  description: 'Takes the real client IP address from a header, such as `X-Forwarded-For`, or another variable.',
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
        description: 'Addresses and CIDR ranges of trusted proxies. If absent, any client can spoof its address.',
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
    const read = source === FORWARDED_FOR ? undefined : variable(source);
    return {
      rewrite: withBody(needsBody(source), (ctx) => {
        const { connection, request } = ctx;
        // Behind `--trusted-proxies`, the list may name the peer, or a proxy that stands before those.
        const isPeerListed = connection.trusted && trusted?.has(connection.remoteAddress) !== false;
        if (!isPeerListed && trusted?.has(request.clientAddress) === false) return;
        const speaker = connection.trusted && !isPeerListed ? request.clientAddress : undefined;
        const wire = outermost(ctx);
        const client = parseHop(read ? variableText(read(wire)) : lastHop(wire, skipped, speaker));
        if (!client) return;
        request.clientAddress = client.address;
        request.clientPort = client.port ?? request.clientPort;
      }),
    };
  },
});
