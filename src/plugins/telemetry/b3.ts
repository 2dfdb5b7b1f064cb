// Zipkin's B3 propagation, in one header or in several.
import type { HeaderList } from '../../sdk/index.ts';
import { isId } from './trace-ids.ts';

export interface B3 {
  parent: { traceId: string; spanId: string } | undefined;
  /** `undefined` if the caller leaves the choice to us. */
  isSampled: boolean | undefined;
  isDebug: boolean;
}

const DECISIONS = new Map([
  ['1', true],
  ['true', true],
  ['d', true],
  ['0', false],
  ['false', false],
]);

function fieldsOf(headers: HeaderList): (string | undefined)[] {
  const single = headers.get('b3')?.toLowerCase().split('-', 4);
  if (single) return single.length === 1 ? [undefined, undefined, single[0]] : single;
  return ['traceid', 'spanid', 'sampled'].map((name) => headers.get(`x-b3-${name}`)?.toLowerCase());
}

/** What is malformed counts as absent. */
export function readB3(headers: HeaderList): B3 {
  const [traceId, spanId, decision = ''] = fieldsOf(headers);
  const isDebug = decision === 'd' || headers.get('x-b3-flags') === '1';
  const parent = isId(traceId, 16, 32) && isId(spanId, 16) ? { traceId, spanId } : undefined;
  return { parent, isSampled: isDebug || DECISIONS.get(decision), isDebug };
}

interface OutgoingB3 {
  traceId: string;
  spanId: string;
  parentId: string | undefined;
  isSampled: boolean;
  isDebug: boolean;
}

export function writeB3(headers: HeaderList, { traceId, spanId, parentId, isSampled, isDebug }: OutgoingB3): void {
  for (const name of ['b3', 'x-b3-parentspanid', 'x-b3-flags']) headers.delete(name);
  headers.set('x-b3-traceid', traceId);
  headers.set('x-b3-spanid', spanId);
  if (parentId !== undefined) headers.set('x-b3-parentspanid', parentId);
  headers.set('x-b3-sampled', isSampled ? '1' : '0');
  if (isDebug) headers.set('x-b3-flags', '1');
}
