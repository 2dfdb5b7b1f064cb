import { definePlugin, type HeaderList } from '../../sdk/index.ts';
import { BodyEdits, encodingOf } from './body-edits.ts';
import { compressor } from './compressor.ts';

/** nginx compresses only these. */
const STATUSES = new Set([200, 403, 404]);
const BUFFERS = { number: 32, size: 4096 } as const;
const BUFFER_BYTES = { least: 64, most: 1024 * 1024 } as const;
const OFFER = /^\s*gzip\s*(?:;\s*q=([\d.]+)\s*)?$/i;

function acceptsGzip(headers: HeaderList): boolean {
  return headers
    .getAll('accept-encoding')
    .flatMap((value) => value.split(','))
    .some((coding) => {
      const offer = OFFER.exec(coding);
      return offer !== null && Number(offer[1] ?? 1) > 0;
    });
}

function markAsCompressed(headers: HeaderList): void {
  const etag = headers.get('etag');
  headers.set('Content-Encoding', 'gzip');
  headers.delete('content-length');
  headers.delete('accept-ranges');
  // The bytes differ but their meaning does not, so the ETag becomes weak.
  if (etag?.startsWith('"')) headers.set('ETag', `W/${etag}`);
  else if (!etag?.startsWith('W/')) headers.delete('etag');
}

export const gzip = definePlugin({
  name: 'gzip',
  version: 0.1,
  priority: 995,
  description: 'Compresses replies for the clients that accept gzip.',
  schema: {
    type: 'object',
    properties: {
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
      comp_level: {
        description: 'From 1, the fastest, to 9, the smallest.',
        type: 'integer',
        minimum: 1,
        maximum: 9,
        default: 1,
      },
      http_version: { description: 'The oldest version of HTTP to compress for.', enum: [1.1, 1.0], default: 1.1 },
      buffers: {
        description: 'The buffers that take the compressed bytes.',
        type: 'object',
        properties: {
          number: {
            description: 'Has no effect: each piece is sent as soon as it is compressed.',
            type: 'integer',
            minimum: 1,
            default: BUFFERS.number,
          },
          size: {
            description: 'Bytes in one buffer. It is brought within 64 bytes and 1 MiB.',
            type: 'integer',
            minimum: 1,
            default: BUFFERS.size,
          },
        },
        default: BUFFERS,
      },
      vary: { description: 'Add `Vary: Accept-Encoding` to replies that qualify.', type: 'boolean', default: false },
    },
  },
  check: ({ buffers }) =>
    buffers.number === BUFFERS.number
      ? []
      : [{ severity: 'warning', field: 'buffers.number', cause: 'has no effect: compressed bytes are sent at once' }],
  create({ types, min_length, comp_level, http_version, buffers, vary }) {
    const wanted = types === '*' ? undefined : new Set(types.map((type) => type.toLowerCase()));
    const chunkSize = Math.min(Math.max(buffers.size, BUFFER_BYTES.least), BUFFER_BYTES.most);
    const options = { level: comp_level, chunkSize };
    const edits = new BodyEdits();
    // The delayed phases, so that other plugins edit the reply before it is compressed, whatever their priority.
    return {
      delayed_header_filter(ctx) {
        const { request, response } = ctx;
        const { headers } = response;
        const type = headers.get('content-type')?.split(';', 1)[0]?.trim().toLowerCase();
        if (type === undefined || (wanted && !wanted.has(type))) return;
        const length = headers.get('content-length');
        if (Number(length) < min_length || Number(request.httpVersion) < http_version) return;
        if (vary) headers.append('Vary', 'Accept-Encoding');
        if (!STATUSES.has(response.status) || encodingOf(ctx) !== undefined || !acceptsGzip(request.headers)) return;
        // gRPC frames and compresses its own messages.
        if (type.startsWith('application/grpc')) return;
        markAsCompressed(headers);
        edits.set(ctx, compressor(ctx, options, length === undefined || type === 'text/event-stream'));
      },
      delayed_body_filter: edits.filter,
    };
  },
});
