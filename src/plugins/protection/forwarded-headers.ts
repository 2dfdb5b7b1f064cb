import { AddressSet, checkAddresses, definePlugin, under } from '../../sdk/index.ts';
import { droppedHeaders, keepForwardedChain } from '../../sdk/internal.ts';

const firstOf = (list: string | undefined): string | undefined => list?.split(',', 1)[0]?.trim() || undefined;

export const forwardedHeaders = definePlugin({
  name: 'forwarded-headers',
  version: 0.1,
  // Before nginx-headers, which copies the scheme.
  priority: 22950,
  description: 'Trusts `X-Forwarded-Proto`, `-Host` and `-Port` from the listed proxies, on one route.',
  schema: {
    type: 'object',
    properties: {
      trusted_addresses: {
        description: 'Addresses and CIDR ranges of trusted proxies, besides those of `--trusted-proxies`.',
        type: 'array',
        items: { type: 'string' },
        minItems: 1,
      },
      keep_chain: {
        description: "Send the backend the proxy's `X-Forwarded-For` and the proxy's address, not the client's alone.",
        type: 'boolean',
        default: false,
      },
    },
    required: ['trusted_addresses'],
  },
  check: ({ trusted_addresses }) => under('trusted_addresses', checkAddresses(trusted_addresses)),
  create({ trusted_addresses, keep_chain }) {
    const trusted = new AddressSet(trusted_addresses);
    return {
      rewrite({ connection, outer, request: { headers } }) {
        // The client wrote every header of a subrequest.
        if (connection.trusted || outer || !trusted.has(connection.remoteAddress)) return;
        if (keep_chain) keepForwardedChain(headers);
        const said = droppedHeaders(headers);
        if (!said) return;
        const [scheme, host, port] = ['proto', 'host', 'port'].map((name) => firstOf(said.get(`x-forwarded-${name}`)));
        if (scheme) headers.set('X-Forwarded-Proto', scheme);
        if (host) headers.set('X-Forwarded-Host', host);
        const named = /:(\d+)$/.exec(host ?? headers.get('host') ?? '')?.[1];
        if (port || scheme) headers.set('X-Forwarded-Port', port ?? named ?? (scheme === 'https' ? 443 : 80));
      },
    };
  },
});
