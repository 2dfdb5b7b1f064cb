// Reads JSON whose shape nobody has vouched for. A value of the wrong type reads as an empty one.
import { isObject, type JsonObject, parseJson, ReplyError } from '../../sdk/index.ts';

const EMPTY: Readonly<JsonObject> = Object.freeze({});

export const objectOf = (value: unknown): Readonly<JsonObject> => (isObject(value) ? value : EMPTY);
export const listOf = (value: unknown): readonly unknown[] => (Array.isArray(value) ? value : []);
export const objectsIn = (value: unknown): JsonObject[] => listOf(value).filter(isObject);
export const stringOf = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
export const stringsIn = (values: readonly unknown[]): string[] => values.filter((value) => typeof value === 'string');
export const parseObject = (text: string): Readonly<JsonObject> => objectOf(parseJson(text));

/** For what a client wrote. `JSON.parse` accepts depths that `JSON.stringify` cannot write. */
export function writeJson(value: unknown): string {
  try {
    return JSON.stringify(value);
  } catch {
    throw new ReplyError(400, 'the request body is nested too deeply');
  }
}

/** A number of tokens. */
export function countOf(value: unknown): number {
  return typeof value === 'number' && value > 0 ? Math.min(Math.round(value), 2 ** 40) : 0;
}
