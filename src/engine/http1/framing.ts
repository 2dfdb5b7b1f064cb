// How a body is delimited, and the fields that say so.

/** The length of a body in bytes, or one of the two values below. */
export type Framing = number;

export const CHUNKED: Framing = -1;
export const UNTIL_CLOSE: Framing = Number.POSITIVE_INFINITY;

export interface MessageHead {
  /** Of the head, in bytes. */
  readonly size: number;
  readonly framing: Framing;
}

/** Whether a list such as the value of `Connection` has the option, which is given in lower case. */
export function hasOption(list: string, option: string): boolean {
  if (list === option) return true;
  if (list.length < option.length || list === 'keep-alive') return false;
  return list.split(',').some((item) => item.trim().toLowerCase() === option);
}
