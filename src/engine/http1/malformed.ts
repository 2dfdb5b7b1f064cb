/** A message that cannot be read without guessing. `status` is the answer to it, if it is a request. */
export class MalformedMessage extends Error {
  readonly status: number;

  constructor(cause: string, status = 400) {
    super(cause);
    this.status = status;
  }
}
