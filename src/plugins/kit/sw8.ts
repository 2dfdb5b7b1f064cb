// SkyWalking's propagation header, version 3. The names are those of a segment's reference to its parent.

export interface Sw8 {
  traceId: string;
  parentTraceSegmentId: string;
  parentSpanId: number;
  parentService: string;
  parentServiceInstance: string;
  parentEndpoint: string;
  networkAddressUsedAtPeer: string;
}

const LONGEST_HEADER = 2048;
const TEXT = '([A-Za-z0-9+/]+={0,2})';
const HEADER = new RegExp(`^[01]-${TEXT}-${TEXT}-(\\d{1,9})-${TEXT}-${TEXT}-${TEXT}-${TEXT}$`);

const encode = (text: string): string => Buffer.from(text).toString('base64');

/** `undefined` if it is malformed. */
export function parseSw8(header: string | undefined): Sw8 | undefined {
  const fields = header !== undefined && header.length <= LONGEST_HEADER && HEADER.exec(header);
  if (!fields) return undefined;
  const decode = (at: number): string => Buffer.from(fields[at] ?? '', 'base64').toString();
  if (decode(1) === '' || decode(2) === '') return undefined;
  return {
    traceId: decode(1),
    parentTraceSegmentId: decode(2),
    parentSpanId: Number(fields[3]),
    parentService: decode(4),
    parentServiceInstance: decode(5),
    parentEndpoint: decode(6),
    networkAddressUsedAtPeer: decode(7),
  };
}

export function formatSw8(from: Sw8): string {
  const place = [from.parentService, from.parentServiceInstance, from.parentEndpoint, from.networkAddressUsedAtPeer];
  return ['1', encode(from.traceId), encode(from.parentTraceSegmentId), from.parentSpanId, ...place.map(encode)].join(
    '-',
  );
}
