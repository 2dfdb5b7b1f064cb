/** The error codes of RFC 9113, section 7. */
export const ERROR = {
  none: 0,
  protocol: 1,
  internal: 2,
  flowControl: 3,
  streamClosed: 5,
  frameSize: 6,
  refusedStream: 7,
  cancel: 8,
  compression: 9,
  enhanceYourCalm: 11,
} as const;

/** The bounds that a peer can pass, as logs and metrics name them. */
export type Flood =
  | 'resets'
  | 'provoked_resets'
  | 'continuation'
  | 'header_expansion'
  | 'pings'
  | 'settings'
  | 'empty_frames'
  | 'priority_frames'
  | 'window_updates'
  | 'tiny_windows'
  | 'unread_output';

/** The peer has done something that ends the connection. */
export class ConnectionError extends Error {
  readonly code: number;
  readonly reason: Flood | 'protocol_error';

  constructor(code: number, message: string, reason: ConnectionError['reason'] = 'protocol_error') {
    super(message);
    this.code = code;
    this.reason = reason;
  }
}

export class FloodError extends ConnectionError {
  constructor(reason: Flood) {
    super(ERROR.enhanceYourCalm, `the peer exceeded the limit on ${reason.replace('_', ' ')}`, reason);
  }
}

export const protocolError = (cause: string): ConnectionError => new ConnectionError(ERROR.protocol, cause);
