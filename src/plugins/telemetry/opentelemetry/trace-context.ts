// W3C Trace Context.
import { isId } from '../trace-ids.ts';

export interface SpanContext {
  traceId: string;
  spanId: string;
  isSampled: boolean;
}

const TRACEPARENT = /^([0-9a-f]{2})-([0-9a-f]{32})-([0-9a-f]{16})-([0-9a-f]{2})(-.*)?$/;

/** `undefined` for anything but one valid header. A later version may have more fields. */
export function parseTraceparent(values: readonly string[]): SpanContext | undefined {
  const [, version, traceId, spanId, flags = '', more] =
    (values.length === 1 && TRACEPARENT.exec(values[0] ?? '')) || [];
  if (version === 'ff' || (version === '00' && more !== undefined) || !isId(traceId, 32) || !isId(spanId, 16))
    return undefined;
  return { traceId, spanId, isSampled: (Number.parseInt(flags, 16) & 1) === 1 };
}

export function formatTraceparent({ traceId, spanId, isSampled }: SpanContext): string {
  return `00-${traceId}-${spanId}-${isSampled ? '01' : '00'}`;
}
