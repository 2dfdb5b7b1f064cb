import type { JsonObject } from '../../base/json.ts';

export interface Reply {
  status: number;
  headers?: Record<string, string | number>;
  /** A string is sent as it is, and all else as JSON. */
  body?: unknown;
}

/** Thrown to end a call with an error reply. */
export class Refusal extends Error implements Reply {
  readonly status: number;
  readonly body: JsonObject;

  constructor(status: number, message: string, body: JsonObject = { error_msg: message }) {
    super(message);
    this.status = status;
    this.body = body;
  }
}

/** The error depends on other stored objects, which another replica may have changed a moment ago. */
export class StateRefusal extends Refusal {}

export const keyNotFound = (): Refusal => new StateRefusal(404, 'Key not found', { message: 'Key not found' });
