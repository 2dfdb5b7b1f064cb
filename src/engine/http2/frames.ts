// The wire format of RFC 9113.
import { Buffer } from 'node:buffer';

export const CLIENT_PREFACE = Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');
export const FRAME_HEADER_BYTES = 9;
/** What every peer must accept. No larger frame is sent or accepted. */
export const MOST_FRAME_BYTES = 16_384;
export const INITIAL_WINDOW = 65_535;
export const LARGEST_WINDOW = 2 ** 31 - 1;
export const LAST_STREAM_ID = 2 ** 31 - 1;

export const FRAME = {
  data: 0,
  headers: 1,
  priority: 2,
  reset: 3,
  settings: 4,
  pushPromise: 5,
  ping: 6,
  goaway: 7,
  windowUpdate: 8,
  continuation: 9,
} as const;

export const FLAG = { endStream: 1, ack: 1, endHeaders: 4, padded: 8, priority: 32 } as const;

export const SETTING = {
  headerTableSize: 1,
  enablePush: 2,
  maxConcurrentStreams: 3,
  initialWindowSize: 4,
  maxFrameSize: 5,
  maxHeaderListSize: 6,
  enableConnectProtocol: 8,
} as const;

/** In their order, since a later one replaces an earlier. */
export type Settings = readonly (readonly [id: number, value: number])[];
