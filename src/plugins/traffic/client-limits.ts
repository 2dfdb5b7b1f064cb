import { AddressSet, checkAddresses, definePlugin, reply, under } from '../../sdk/index.ts';
import { localSlots } from './limit-conn/slots.ts';
import { leakyBucket } from './limit-req.ts';

export const clientLimits = definePlugin({
  name: 'client-limits',
  version: 0.1,
  priority: 3100,
  description: 'Rate limiting and concurrency limits per client IP address, shared by all the rules of one object.',
  schema: {
    type: 'object',
    properties: {
      rates: {
        description: 'Rate limits, each a leaky bucket. A request must be within all of them.',
        type: 'array',
        maxItems: 8,
        default: [],
        items: {
          type: 'object',
          properties: {
            requests: { description: 'Requests allowed in a period.', type: 'integer', minimum: 1 },
            seconds: { description: 'The period.', type: 'integer', minimum: 1, default: 1 },
            burst: {
              description: 'The burst: requests above the rate that pass with no delay.',
              type: 'integer',
              minimum: 0,
              default: 0,
            },
          },
          required: ['requests'],
        },
      },
      connections: { description: 'Requests that may be in flight at once.', type: 'integer', minimum: 1 },
      exempt: {
        description: 'Addresses and CIDR ranges with no limits.',
        type: 'array',
        items: { type: 'string' },
        default: [],
      },
      rate_status: {
        description: 'The status when a rate limit is exceeded.',
        type: 'integer',
        minimum: 400,
        maximum: 599,
        default: 503,
      },
      connections_status: {
        description: 'The status when `connections` is exceeded.',
        type: 'integer',
        minimum: 400,
        maximum: 599,
        default: 503,
      },
    },
  },
  check: ({ exempt }) => under('exempt', checkAddresses(exempt)),
  create({ rates, connections, rate_status, connections_status, ...config }, { shared, owner: { origin } }) {
    const name = `client-limits/${origin.kind}/${origin.namespace}/${origin.name}`;
    const exempt = new AddressSet(config.exempt);
    const [tooFast, tooMany] = [reply(rate_status), reply(connections_status)];
    const buckets = rates.map(({ requests, seconds, burst }) => ({
      burst,
      join: leakyBucket(shared.counters(`${name}/${requests}/${seconds}`), (seconds * 1000) / requests, burst),
    }));
    const slots = localSlots(shared.counters(name), () => tooMany);
    return {
      access(ctx) {
        const address = ctx.request.clientAddress;
        if (exempt.has(address)) return undefined;
        for (const { join, burst } of buckets) if (join(address) > burst) return tooFast;
        return connections !== undefined && slots.enter(ctx, address, connections) === 0 ? tooMany : undefined;
      },
    };
  },
});
