import type { Socket } from 'node:net';

/** What a parser makes of the first bytes of a connection. `needs` is the total that it must see to say more. */
export type Parsed<Value> =
  { readonly needs: number } | { readonly invalid: string } | { readonly value: Value; readonly consumed: number };

export type PeekResult<Value> = Exclude<Parsed<Value>, { needs: number }>;

/**
 * Reads until the parser has a result, then pauses the socket and puts back all that was not consumed. The parser
 * bounds the size, and the caller the time. A client that stays silent for `patience` milliseconds is `invalid`.
 */
export function peek<Value>(
  socket: Socket,
  parse: (bytes: Buffer) => Parsed<Value>,
  done: (result: PeekResult<Value>) => void,
  patience?: number,
): void {
  let chunks: Buffer[] = [];
  let size = 0;
  let needs = 1;
  const onEnd = (): unknown => socket.destroy();
  const finish = (result: PeekResult<Value>, rest?: Buffer): void => {
    socket.off('data', onData).off('end', onEnd).pause();
    if (rest?.length) socket.unshift(rest);
    done(result);
  };
  // The result waits for the poll phase, so that bytes which arrived during a stall count.
  const onSilence = (): unknown => setImmediate(() => size > 0 || socket.destroyed || finish({ invalid: 'silence' }));
  const timer = patience === undefined ? undefined : setTimeout(onSilence, patience).unref();
  const onData = (chunk: Buffer): void => {
    clearTimeout(timer);
    chunks.push(chunk);
    size += chunk.length;
    if (size < needs) return;
    const bytes = chunks.length === 1 ? chunk : Buffer.concat(chunks);
    const parsed = parse(bytes);
    if ('needs' in parsed) [chunks, needs] = [[bytes], parsed.needs];
    else finish(parsed, 'value' in parsed ? bytes.subarray(parsed.consumed) : bytes);
  };
  socket.on('data', onData).on('end', onEnd).resume();
}
