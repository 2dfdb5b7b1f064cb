import { brotliCompressSync, constants, createBrotliCompress } from 'node:zlib';
import { definePlugin } from '../../sdk/index.ts';
import { COMPRESSION_FIELDS, compressReplies } from './compression.ts';

/** Above it, even a short body takes milliseconds. */
const HIGHEST_QUICK_LEVEL = 6;

export const brotli = definePlugin({
  name: 'brotli',
  version: 0.1,
  // Before gzip, which leaves a compressed reply alone.
  priority: 996,
  description: 'Brotli compression of responses.',
  schema: {
    type: 'object',
    properties: {
      ...COMPRESSION_FIELDS,
      comp_level: {
        description: 'From 0, the fastest, to 11, the smallest.',
        type: 'integer',
        minimum: 0,
        maximum: 11,
        default: 6,
      },
      mode: { description: '0 for any content, 1 for UTF-8 text, 2 for WOFF 2.0 fonts.', enum: [0, 1, 2], default: 0 },
      lgwin: {
        description: 'The window is 2 to this power, in bytes: 10 to 24, or 0 for the default.',
        anyOf: [{ const: 0 }, { type: 'integer', minimum: 10, maximum: 24 }],
        default: 19,
      },
      lgblock: {
        description: 'The same for a block of input: 16 to 24, or 0 to go by the level.',
        anyOf: [{ const: 0 }, { type: 'integer', minimum: 16, maximum: 24 }],
        default: 0,
      },
    },
  },
  create({ comp_level, mode, lgwin, lgblock, ...rules }) {
    const params = {
      [constants.BROTLI_PARAM_QUALITY]: comp_level,
      [constants.BROTLI_PARAM_MODE]: mode,
      [constants.BROTLI_PARAM_LGWIN]: lgwin || 19,
      [constants.BROTLI_PARAM_LGBLOCK]: lgblock,
    };
    const { BROTLI_OPERATION_FLUSH, BROTLI_OPERATION_PROCESS } = constants;
    return compressReplies(rules, {
      name: 'br',
      acceptsWildcard: true,
      compressNow: (body) => (comp_level > HIGHEST_QUICK_LEVEL ? undefined : brotliCompressSync(body, { params })),
      open: (flushes) =>
        createBrotliCompress({ params, flush: flushes ? BROTLI_OPERATION_FLUSH : BROTLI_OPERATION_PROCESS }),
    });
  },
});
