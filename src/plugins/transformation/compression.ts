// Which replies gzip and brotli compress.
import type { HeaderList, Phases } from '../../sdk/index.ts';
import { UNDECLARED_LENGTH } from '../../sdk/internal.ts';
import { BodyEdits, encodingOf } from './body-edits.ts';
import { type Codec, compressor } from './compressor.ts';

/** nginx compresses only these. */
const STATUSES = new Set([200, 403, 404]);
const OFFER = /^\s*(\w+|\*)\s*(?:;\s*q=([\d.]+)\s*)?$/i;

export const COMPRESSION_FIELDS = {
  types: {
    description: 'The media types to compress, or `"*"` for all.',
    anyOf: [{ type: 'array', items: { type: 'string', minLength: 1 }, minItems: 1 }, { const: '*' }],
    default: ['text/html'],
  },
  min_length: {
    description: 'A reply that declares fewer bytes than this is left alone.',
    type: 'integer',
    minimum: 1,
    default: 20,
  },
  http_version: { description: 'The oldest version of HTTP to compress for.', enum: [1.1, 1.0], default: 1.1 },
  vary: { description: 'Add `Vary: Accept-Encoding` to replies that qualify.', type: 'boolean', default: false },
} as const;

interface Rules {
  types: readonly string[] | '*';
  min_length: number;
  http_version: number;
  vary: boolean;
}

function accepts(headers: HeaderList, { name, acceptsWildcard }: Codec): boolean {
  const offers = headers.getAll('accept-encoding').flatMap((value) => value.split(',').map((one) => OFFER.exec(one)));
  const find = (wanted: string): RegExpExecArray | null | undefined =>
    offers.find((one) => one?.[1]?.toLowerCase() === wanted);
  const offer = find(name) ?? (acceptsWildcard ? find('*') : undefined);
  return offer ? Number(offer[2] ?? 1) > 0 : false;
}

function markAsCompressed(headers: HeaderList, name: string): void {
  const etag = headers.get('etag');
  headers.set('Content-Encoding', name);
  headers.delete('content-length');
  headers.delete('accept-ranges');
  // The bytes differ but their meaning does not, so the ETag becomes weak.
  if (/^"[^"]*"$/.test(etag ?? '')) headers.set('ETag', `W/${etag}`);
  else if (!etag?.startsWith('W/')) headers.delete('etag');
}

export function compressReplies({ types, min_length, http_version, vary }: Rules, codec: Codec): Phases {
  const wanted = types === '*' ? undefined : new Set(types.map((type) => type.toLowerCase()));
  const edits = new BodyEdits();
  // The delayed phases, so that other plugins edit the reply before it is compressed, whatever their priority.
  return {
    delayed_header_filter(ctx): undefined {
      const { request, response } = ctx;
      const { headers } = response;
      const type = headers.get('content-type')?.split(';', 1)[0]?.trim().toLowerCase();
      if (type === undefined || (wanted && !wanted.has(type))) return;
      const length = headers.get('content-length');
      if (Number(length) < min_length || Number(request.httpVersion) < http_version) return;
      if (vary && !headers.getAll('vary').includes('Accept-Encoding')) headers.append('Vary', 'Accept-Encoding');
      if (!STATUSES.has(response.status) || encodingOf(ctx) !== undefined || !accepts(request.headers, codec)) return;
      // gRPC frames and compresses its own messages.
      if (type.startsWith('application/grpc')) return;
      markAsCompressed(headers, codec.name);
      ctx.setVar(UNDECLARED_LENGTH, true);
      edits.set(ctx, compressor(ctx, codec, length === undefined || type === 'text/event-stream'));
    },
    delayed_body_filter: edits.filter,
  };
}
