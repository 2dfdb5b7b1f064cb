import type { HeaderList } from '../../../sdk/index.ts';
import type { StreamEvent } from '../framing/framing.ts';
import type { Body, Protocol } from '../protocols/protocol.ts';

/** Each member adds the client's events to `out`, and throws if the provider's make no sense. */
export interface EventConverter {
  push(event: StreamEvent, out: StreamEvent[]): void;
  end(out: StreamEvent[]): void;
}

/** One request in the provider's protocol, with the way back for its reply. */
export interface Converted {
  readonly body: Body;
  /** Throws if the reply makes no sense. */
  reply(body: Body, status: number): Body;
  readonly events?: EventConverter;
}

/** Lets clients of one protocol call providers of another. */
export interface Conversion {
  readonly from: Protocol;
  readonly to: Protocol;
  /** `model` is the one that is called. Throws if the request cannot be converted. */
  convert(body: Body, model: string | undefined): Converted;
  adjustHeaders?(headers: HeaderList): void;
}
