import { constants, createGzip, gzipSync } from 'node:zlib';
import { definePlugin } from '../../sdk/index.ts';
import { COMPRESSION_FIELDS, compressReplies } from './compression.ts';

const BUFFERS = { number: 32, size: 4096 } as const;
const BUFFER_BYTES = { least: 64, most: 1024 * 1024 } as const;

export const gzip = definePlugin({
  name: 'gzip',
  version: 0.1,
  priority: 995,
  description: 'Gzip compression of responses.',
  schema: {
    type: 'object',
    properties: {
      types: COMPRESSION_FIELDS.types,
      min_length: COMPRESSION_FIELDS.min_length,
      comp_level: {
        description: 'From 1, the fastest, to 9, the smallest.',
        type: 'integer',
        minimum: 1,
        maximum: 9,
        default: 1,
      },
      http_version: COMPRESSION_FIELDS.http_version,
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
            description: 'Bytes in one buffer. It is clamped to between 64 bytes and 1 MiB.',
            type: 'integer',
            minimum: 1,
            default: BUFFERS.size,
          },
        },
        default: BUFFERS,
      },
      vary: COMPRESSION_FIELDS.vary,
    },
  },
  check: ({ buffers }) =>
    buffers.number === BUFFERS.number
      ? []
      : [{ severity: 'warning', field: 'buffers.number', cause: 'has no effect: compressed bytes are sent at once' }],
  create({ comp_level, buffers, ...rules }) {
    const chunkSize = Math.min(Math.max(buffers.size, BUFFER_BYTES.least), BUFFER_BYTES.most);
    const options = { level: comp_level, chunkSize };
    return compressReplies(rules, {
      name: 'gzip',
      compressNow: (body) => gzipSync(body, options),
      open: (flushes) => createGzip({ ...options, flush: flushes ? constants.Z_SYNC_FLUSH : constants.Z_NO_FLUSH }),
    });
  },
});
