import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readFields, writeFields } from '../../../src/engine/http1/fields.ts';
import { Outbox } from '../../../src/engine/io/outbox.ts';
import { HeaderList } from '../../../src/sdk/headers.ts';
import { startTcpServer } from '../../support/backend.ts';

/** The far end reads nothing until `received` is called. */
async function openPair({ server, port }) {
  const socket = connect(port, '127.0.0.1');
  const [[peer]] = await Promise.all([once(server, 'connection'), once(socket, 'connect')]);
  const outbox = new Outbox(socket);
  const received = async () => {
    outbox.flush();
    socket.end();
    return Buffer.concat(await peer.toArray()).toString('latin1');
  };
  return { socket, outbox, received, expected: '' };
}

const names = fc.constantFrom('A', 'a', 'B', 'X-Long-Name');
const values = fc.constantFrom(
  '',
  '1',
  '2',
  'two words',
  'caf\xc3\xa9',
  'v'.repeat(59),
  'w'.repeat(60),
  'v'.repeat(17_000),
);
const lines = fc.tuple(names, fc.constantFrom(' ', ' ', '', '\t', '  '), values, fc.constantFrom('', '', ' '));
const edits = fc.array(fc.tuple(fc.constantFrom('set', 'append', 'delete'), names, values), { maxLength: 3 });
const sizes = fc.constantFrom(0, 1, 3, 1000, 16_384, 16_385, 70_000);

function read(fields) {
  const text = fields.map(([name, gap, value, tail]) => `${name}:${gap}${value}${tail}\r\n`).join('');
  const bytes = Buffer.from(`other${text}\r\nother`, 'latin1');
  return new HeaderList(readFields(bytes, 5, 5, bytes.length, 'crlf').wire);
}

/** Each step writes to an outbox, and returns the text that must arrive. */
const steps = fc.oneof(
  fc.tuple(sizes, fc.string({ minLength: 1 })).map(([size, fill]) => (outbox) => {
    const bytes = Buffer.alloc(size, fill);
    outbox.writeBytes(bytes);
    return bytes.toString('latin1');
  }),
  sizes.map((size) => (outbox) => {
    const text = ''.padEnd(size, 'caf\xe9');
    outbox.writeText(text);
    return text;
  }),
  fc.tuple(fc.array(lines), edits, fc.option(fc.array(lines))).map(([fields, changes, readLater]) => (outbox) => {
    const headers = read(fields);
    for (const [change, name, value] of changes) headers[change](name, value);
    if (readLater) read(readLater);
    writeFields(outbox, headers);
    return headers.wire.map((text, at) => ['', `${text}: `, `${text}\r\n`][at % 3]).join('');
  }),
);

test('each socket gets its own bytes in order, however writes and turns interleave', async () => {
  const listener = await startTcpServer(() => {});
  const script = fc.array(fc.tuple(fc.nat(2), steps, fc.nat(9)), { maxLength: 60, size: 'max' });
  await fc.assert(
    fc.asyncProperty(script, async (writes) => {
      const pairs = [await openPair(listener), await openPair(listener), await openPair(listener)];
      for (const [at, step, luck] of writes) {
        pairs[at].expected += step(pairs[at].outbox);
        if (luck === 0) await nextTurn();
      }
      for (const { received, expected } of pairs) expect((await received()) === expected).toBe(true);
    }),
    { numRuns: Math.min(fc.readConfigureGlobal().numRuns / 4, 2000) },
  );
});

test('small writes to a peer that does not read fill the outbox, and none is lost', async () => {
  const { outbox, received } = await openPair(await startTcpServer(() => {}));
  let expected = '';
  for (let count = 0; !outbox.isFull; count++) {
    const text = `${count},`.padEnd(9999, 'x');
    outbox.writeText(text);
    outbox.flush();
    expected += text;
  }
  outbox.writeText('last');
  expect(outbox.isEmpty).toBe(false);
  expect((await received()) === `${expected}last`).toBe(true);
});

test('what a closed socket held does not go to the next owner of its descriptor', async () => {
  const { socket, outbox } = await openPair(await startTcpServer(() => {}));
  const folder = mkdtempSync(join(tmpdir(), 'portico-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const descriptor = socket._handle.fd;
  outbox.writeText('first');
  outbox.flush();
  outbox.writeText('secret');
  socket.destroy();
  const opened = [];
  while ((opened.at(-1) ?? -1) < descriptor) opened.push(openSync(join(folder, 'next'), 'a'));
  outbox.flush();
  for (const one of opened) closeSync(one);
  expect(opened).toContain(descriptor);
  expect(readFileSync(join(folder, 'next'), 'utf8')).toBe('');
});

test('a socket with no descriptor, as with TLS, gets one write in a turn, whatever is written in between', async () => {
  const writes = [[], []];
  const outboxes = writes.map((texts) => {
    const socket = { writableLength: 0, cork: vi.fn(), uncork: vi.fn(), write: (text) => texts.push(text) };
    return new Outbox(socket);
  });
  for (const letter of 'abc') for (const [at, outbox] of outboxes.entries()) outbox.writeText(letter + at);
  await nextTurn();
  expect(writes).toEqual([['a0b0c0'], ['a1b1c1']]);
});

/** Writes until the system's buffer is full, and returns what was written. */
function writeUntilQueued({ socket, outbox }, size) {
  const parts = [];
  while (socket.writableLength === 0) {
    parts.push(Buffer.alloc(size, `${parts.length},`));
    outbox.writeBytes(parts.at(-1));
    outbox.flush();
  }
  return Buffer.concat(parts).toString('latin1');
}

test.each([9999, 300_000])(
  'a write of %i bytes that has to wait is counted, and other writes leave it whole',
  async (size) => {
    const listener = await startTcpServer(() => {});
    const [slow, other] = [await openPair(listener), await openPair(listener)];
    const expected = writeUntilQueued(slow, size);
    expect(slow.socket.writableLength).toBe(slow.socket._handle.writeQueueSize);
    expect(slow.outbox).toMatchObject({ isEmpty: false, hasLetGo: false });
    other.outbox.writeText('secret'.repeat(2000));
    await nextTurn();
    expect((await slow.received()) === expected).toBe(true);
    expect(slow.outbox.isEmpty).toBe(true);
  },
);

test('a write that has to wait, and then fails, is reported as an error of the socket', async () => {
  const listener = await startTcpServer(() => {});
  const accepted = once(listener.server, 'connection');
  const pair = await openPair(listener);
  // Or its reading would meet the reset first.
  pair.socket._handle.readStop();
  writeUntilQueued(pair, 9999);
  (await accepted)[0].resetAndDestroy();
  expect((await once(pair.socket, 'error'))[0]).toMatchObject({ syscall: 'write' });
});

test("this Node's handles can be written to directly", async () => {
  const { socket, outbox, received } = await openPair(await startTcpServer(() => {}));
  const write = vi.spyOn(socket, 'write');
  outbox.writeText('direct');
  outbox.flush();
  expect(write).not.toHaveBeenCalled();
  expect(await received()).toBe('direct');
});
