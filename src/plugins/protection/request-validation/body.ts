// Reads a body for validation, and writes it again so that the backend cannot read it differently.
import { isUtf8 } from 'node:buffer';
import { type ParsedUrlQuery, parse as parseForm } from 'node:querystring';
import { parseJson } from '../../../sdk/index.ts';

interface ParsedBody {
  readonly value: unknown;
  /** `value` again, if the body is a form. */
  readonly fields?: ParsedUrlQuery;
  /** What to forward, once validation has filled in any defaults. */
  serialise(): Buffer | string;
}

const FORM = /^application\/x-www-form-urlencoded/i;
const MOST_FORM_FIELDS = 10_000;
const DEEPEST = 1000;
const MOST_VALUES = 1_000_000;
const LONG_NUMBER = /\d{16}|\d[eE]\+?\d{3}/;

/** Measures JSON text without building it, since a few bytes can stand for an object that takes many. */
function measure(text: string): { depth: number; values: number; members: number } {
  const size = { depth: 0, values: 1, members: 0 };
  let depth = 0;
  let isInString = false;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') isInString = !isInString;
    else if (isInString) at += character === '\\' ? 1 : 0;
    else if (character === ':') size.members++;
    else if (character === ',') size.values++;
    else if (character === '}' || character === ']') depth--;
    else if (character === '{' || character === '[') {
      size.values++;
      size.depth = Math.max(size.depth, ++depth);
    }
  }
  return size;
}

/** Serialising a long number would round it, so such a body keeps its bytes if they are unambiguous. */
function withLongNumbers(bytes: Buffer, value: unknown, members: number): ParsedBody | string {
  let overflows = false;
  const asParsed = JSON.stringify(value, (_, member: unknown) => {
    overflows ||= typeof member === 'number' && !Number.isFinite(member);
    return member;
  });
  if (overflows) return 'the body holds a number that is too large';
  const hasOneReading = measure(asParsed).members === members && isUtf8(bytes);
  return {
    value,
    serialise(): Buffer | string {
      const asValidated = JSON.stringify(value);
      return hasOneReading && asValidated === asParsed ? bytes : asValidated;
    },
  };
}

/** A string is the reason why the body cannot be read. */
export function parseBody(bytes: Buffer, contentType = ''): ParsedBody | string {
  const text = bytes.toString();
  if (FORM.test(contentType)) {
    const isTooLong = text.split('&', MOST_FORM_FIELDS + 1).length > MOST_FORM_FIELDS;
    if (isTooLong) return `the form has more than ${MOST_FORM_FIELDS} fields`;
    const fields = parseForm(text, '&', '=', { maxKeys: 0 });
    return { value: fields, fields, serialise: () => bytes };
  }
  const { depth, values, members } = measure(text);
  if (depth > DEEPEST) return `the body is nested more than ${DEEPEST} deep`;
  if (values > MOST_VALUES) return `the body holds more than ${MOST_VALUES} values`;
  const value = parseJson(text);
  if (value === undefined) return 'the body is not valid JSON';
  if (LONG_NUMBER.test(text)) return withLongNumbers(bytes, value, members);
  return { value, serialise: () => JSON.stringify(value) };
}

/** Whether an object in the JSON that gave `value` has a name twice. Parsers differ in which of the two they keep. */
export function repeatsNames(bytes: Buffer, value: unknown): boolean {
  return measure(JSON.stringify(value)).members !== measure(bytes.toString()).members;
}
