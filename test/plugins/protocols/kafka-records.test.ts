import { gzipSync } from 'node:zlib';
import { createRecordsBatch } from '@platformatic/kafka';
import { expect, it } from 'vitest';
import { readMessages } from '../../../src/plugins/protocols/kafka/records.ts';

const records = ['a', 'b', 'c'].map((value, at) => ({ value: Buffer.from(value), timestamp: BigInt(100 + at) }));
const batchOf = (compression) => createRecordsBatch(records, { compression }).buffer;

it.each(['none', 'gzip', 'snappy', 'lz4'])(
  'reads a batch with %s from an offset, and skips a cut one',
  (compression) => {
    const batch = batchOf(compression);
    expect(readMessages(Buffer.concat([batch, batch.subarray(0, -1)]), 1n)).toMatchObject([
      { offset: 1n, timestamp: 101n, value: Buffer.from('b') },
      { offset: 2n, timestamp: 102n, value: Buffer.from('c') },
    ]);
  },
);

it.each([
  ['gzip', gzipSync(Buffer.alloc(17 * 2 ** 20)), /larger than/],
  ['snappy', Buffer.from('ffffffff0700', 'hex'), /may decompress/],
])('refuses a batch that %s would make too large', (compression, data, cause) => {
  const batch = Buffer.concat([batchOf(compression).subarray(0, 61), data]);
  batch.writeInt32BE(batch.length - 12, 8);
  expect(() => readMessages(batch, 0n)).toThrow(cause);
});
