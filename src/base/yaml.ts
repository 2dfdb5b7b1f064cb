// YAML values as kubectl and APISIX read them: version 1.1, except that timestamps and `1:30` stay strings.
import { FAILSAFE_SCHEMA, load, type Schema, Type, YAMLException } from 'js-yaml';
import { MAX_DEPTH } from './bounds.ts';

/** Text that cannot be read as a document. */
export class SyntaxFault extends Error {
  readonly lineOffset: number;

  constructor(cause: string, lineOffset = 0) {
    super(cause);
    this.lineOffset = lineOffset;
  }
}

/** The parser recurses. Up to here, an object that is too deep can still be named and closed. */
const MAX_PARSED_DEPTH = 1000;

const TRUE = /^(?:[yY]|yes|Yes|YES|true|True|TRUE|on|On|ON)$/;
const WORD_BOOLEAN = /^(?:yes|Yes|YES|no|No|NO|true|True|TRUE|false|False|FALSE|on|On|ON|off|Off|OFF)$/;
const ANY_BOOLEAN = new RegExp(`^[yYnN]$|${WORD_BOOLEAN.source}`);
const INTEGER = /^[-+]?(?:0b[01][01_]*|0o[0-7][0-7_]*|0x[\da-fA-F][\da-fA-F_]*|\d[\d_]*)$/;
const FLOAT = /^[-+]?(?:\.\d+|\d+(?:\.\d*)?)(?:[eE][-+]?\d+)?$/;

function scalar(name: string, pattern: RegExp, construct: (text: string) => unknown): Type {
  const resolve = (text: string | null): boolean => pattern.test(text ?? '');
  return new Type(`tag:yaml.org,2002:${name}`, { kind: 'scalar', resolve, construct });
}

function finite(number: number, text: string): number | string {
  return Number.isFinite(number) ? number : text;
}

function integer(text: string): number | string {
  const digits = text.replace(/^[-+]|_/g, '');
  const size = /^0[0-7]+$/.test(digits) ? Number.parseInt(digits, 8) : Number(digits);
  return finite(text.startsWith('-') ? 0 - size : size, text);
}

function schemaWith(booleans: RegExp): Schema {
  return FAILSAFE_SCHEMA.extend({
    implicit: [
      scalar('null', /^(?:~|null|Null|NULL|)$/, () => null),
      scalar('bool', booleans, (text) => TRUE.test(text)),
      scalar('int', INTEGER, integer),
      scalar('float', FLOAT, (text) => finite(Number(text), text)),
      scalar('merge', /^<<$/, (text) => text),
    ],
    explicit: [
      scalar('timestamp', /./, (text) => text),
      scalar('binary', /^[\w+/=\s]+$/, (text) => Buffer.from(text, 'base64').toString()),
    ],
  });
}

const SCHEMAS = { kubernetes: schemaWith(ANY_BOOLEAN), standalone: schemaWith(WORD_BOOLEAN) };

export type Dialect = keyof typeof SCHEMAS;

/** The library quotes aliases and tags, and either may be a password that was written without quotes. */
function causeOf({ reason }: YAMLException): string {
  if (reason.includes('unidentified alias')) return 'an alias has no anchor; quote a value that starts with "*"';
  if (/\btag\b/.test(reason)) return 'a tag is unknown or does not fit its value; quote a value that starts with "!"';
  if (reason.includes('duplicated mapping key')) return 'a key is written twice; is a "---" line missing above?';
  if (reason.includes('null byte')) return 'it holds zero bytes; save the file as UTF-8 or UTF-16';
  if (reason.includes('maxDepth')) return `values are nested more than ${MAX_DEPTH} deep`;
  if (reason.includes('maxTotalMergeKeys')) return 'merge keys copy too many members; use fewer of them';
  return reason;
}

/** The result may share values between aliases, and may hold cycles. */
export function loadYaml(text: string, dialect: Dialect): unknown {
  // Unlike an alias, a merge key copies while the text is parsed.
  const maxTotalMergeKeys = Math.min(10 * text.length, 2_000_000 + text.length);
  const options = { schema: SCHEMAS[dialect], maxDepth: MAX_PARSED_DEPTH, maxTotalMergeKeys };
  try {
    return load(text, options);
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error;
    throw new SyntaxFault(`not valid YAML: ${causeOf(error)}`, error.mark?.line);
  }
}
