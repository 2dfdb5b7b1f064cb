import type { IncomingMessage } from 'node:http';
import { MAX_DEPTH, measure } from '../../base/bounds.ts';
import { fitEmptyTables } from '../../base/empty-tables.ts';
import { isObject, type JsonObject, parseJson } from '../../base/json.ts';
import { joinField } from '../../base/problem.ts';
import { loadYaml, SyntaxFault } from '../../base/yaml.ts';
import { collectBody } from '../collect-body.ts';
import { membersOf } from '../paths.ts';
import { Refusal } from './reply.ts';

export const MOST_BODY_BYTES = 1.5 * 2 ** 20;
/** For `/configs`, which takes every object at once. */
export const MOST_DOCUMENT_BYTES = 32 * 2 ** 20;
const MOST_YAML_WEIGHT = 4 * MOST_DOCUMENT_BYTES;

const invalid = (cause: string): Refusal => new Refusal(400, `invalid request body: ${cause}`);
const cutShort = (): Refusal => invalid('it was cut short');

/** Refuses what would not be stored as it was checked, or could not be walked safely. */
export function checkJson(value: unknown, path: string[] = []): void {
  const refuse = (cause: string): never => {
    throw invalid(`${path.reduce(joinField, '').slice(0, 200) || 'it'} ${cause}`);
  };
  if (path.length > MAX_DEPTH) refuse(`is nested more than ${MAX_DEPTH} deep`);
  if (path.at(-1) === '__proto__') refuse('is not allowed as a name');
  if (typeof value === 'number' && !Number.isFinite(value)) refuse('is too large a number');
  for (const [name, held] of membersOf(value)) {
    path.push(name);
    checkJson(held, path);
    path.pop();
  }
}

/** The most that a request's body can come to. */
export function weightOf({ headers }: IncomingMessage, mostBytes: number): number {
  if (headers['transfer-encoding'] !== undefined) return mostBytes;
  return Math.min(Number(headers['content-length'] ?? 0), mostBytes);
}

function decode(bytes: Buffer): string {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    throw invalid('it is not UTF-8');
  }
}

/** APISIX's parser takes line breaks and tabs inside a string, and people write functions and protos that way. */
function escapeControls(text: string): string {
  let isInString = false;
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for
  return text.replace(/\\.|["\x01-\x1f]/g, (found) => {
    if (found === '"') isInString = !isInString;
    return isInString && found < ' ' ? JSON.stringify(found).slice(1, -1) : found;
  });
}

export const namesYaml = (mediaType: string | undefined): boolean => /^application\/(x-)?yaml/i.test(mediaType ?? '');

function parseYaml(text: string): unknown {
  try {
    const value = loadYaml(text, 'standalone');
    // Aliases can make a short text stand for a huge value, or for a cycle.
    const { weight, tooDeep } = measure(value, { depth: MAX_DEPTH, weight: MOST_YAML_WEIGHT });
    if (tooDeep) throw invalid(`it is nested more than ${MAX_DEPTH} deep`);
    if (weight > MOST_YAML_WEIGHT) throw invalid(`it takes more than ${MOST_YAML_WEIGHT} bytes in memory`);
    return JSON.parse(JSON.stringify(value ?? null));
  } catch (error) {
    throw error instanceof SyntaxFault ? invalid(error.message) : error;
  }
}

/** `undefined` if there is no body. No error quotes a value. */
export async function readBody(request: IncomingMessage, mostBytes: number, isYaml: boolean): Promise<unknown> {
  const tooLarge = (): Refusal => invalid(`it is larger than ${mostBytes} bytes`);
  if (Number(request.headers['content-length']) > mostBytes) throw tooLarge();
  const bytes = await collectBody(request, { mostBytes, tooLarge, cutShort });
  if (bytes.length === 0) return undefined;
  const value = isYaml ? parseYaml(decode(bytes)) : parseJson(escapeControls(decode(bytes)));
  if (value === undefined) throw invalid('it is not JSON');
  checkJson(value);
  return value;
}

export function objectOf(body: unknown): JsonObject {
  const value = fitEmptyTables({ type: 'object' }, body);
  if (!isObject(value)) throw new Refusal(400, 'invalid configuration: must be object');
  return value;
}
