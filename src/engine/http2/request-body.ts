import type { ServerHttp2Stream } from 'node:http2';
import { BodyWait, SHORT_BODY_BYTES } from '../io/body-wait.ts';

/**
 * Gives `serve` the whole body if it is short and comes at once, or else nothing, with the stream as it was. A body of
 * no declared length may be a conversation, so it has only this turn. A stream that is reset meanwhile is not served.
 */
export function gatherShortBody(
  stream: ServerHttp2Stream,
  declared: number | undefined,
  serve: (body: Buffer | undefined) => void,
): void {
  const chunks: Buffer[] = [];
  let bytes = 0;
  let isOver = false;
  const finish = (isWhole: boolean): void => {
    if (isOver) return;
    isOver = true;
    wait?.cancel();
    // Node ends a stream that was reset as it ends a whole one.
    if (stream.closed || stream.destroyed) return;
    const body = chunks.length > 1 ? Buffer.concat(chunks) : (chunks[0] ?? Buffer.alloc(0));
    if (!isWhole) stream.pause().off('data', onData).off('end', onEnd).unshift(body);
    serve(isWhole ? body : undefined);
  };
  const onData = (chunk: Buffer): void => {
    chunks.push(chunk);
    bytes += chunk.length;
    if (bytes > SHORT_BODY_BYTES) finish(false);
  };
  const onEnd = (): void => finish(true);
  const wait = declared === undefined ? undefined : new BodyWait(() => finish(false));
  if (wait === undefined) setImmediate(finish, false);
  stream.on('error', ignore).on('data', onData).on('end', onEnd);
}

function ignore(): void {}
