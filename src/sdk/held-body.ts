// How a holder of a body counts it against the process's budget for bodies.

/** One holder's part of the budget. See `Context.chargeBody`. */
export interface BodyCharge {
  /** Says how many bytes are held now, in all. If there is no room for them, it ends the request with 503. */
  hold(bytes: number): void;
  /** The same for an optional copy. It gives false instead of ending the request, and at a lower threshold. */
  tryHold(bytes: number): boolean;
  release(): void;
}

/** A buffer costs about this much beside its bytes, which matters when a peer sends them one at a time. */
const PIECE_OVERHEAD = 256;

/** The pieces of a body that is being gathered, counted as they come. */
export class HeldBody {
  length = 0;
  readonly #charge: BodyCharge;
  #pieces: Buffer[] = [];

  constructor(charge: BodyCharge) {
    this.#charge = charge;
  }

  /** What pieces of `bytes` in all count for. */
  static costOf(bytes: number, pieces: number): number {
    return bytes + pieces * PIECE_OVERHEAD;
  }

  /** Ends the request with 503 if there is no room. */
  add(piece: Buffer): void {
    this.#charge.hold(this.#costWith(piece));
    this.#keep(piece);
  }

  /** For a copy that the request can do without. With no room it gives false, and the piece is not kept. */
  tryAdd(piece: Buffer): boolean {
    const fits = this.#charge.tryHold(this.#costWith(piece));
    if (fits) this.#keep(piece);
    return fits;
  }

  /** All the pieces as one. They stay counted. */
  bytes(): Buffer {
    const whole = Buffer.concat(this.#pieces);
    this.#pieces = [whole];
    return whole;
  }

  release(): void {
    this.#pieces = [];
    this.length = 0;
    this.#charge.release();
  }

  #costWith(piece: Buffer): number {
    return HeldBody.costOf(this.length + piece.length, this.#pieces.length + 1);
  }

  #keep(piece: Buffer): void {
    if (piece.length > 0) this.#pieces.push(piece);
    this.length += piece.length;
  }
}
