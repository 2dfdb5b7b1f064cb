// `${{NAME}}` and `${{NAME:=default}}` in APISIX standalone documents.
import { isObject } from '../../base/json.ts';
import { SyntaxFault } from '../../base/yaml.ts';
import { countLines } from './documents.ts';

export const VARIABLE = /\$\{\{[ \t]*(\w+)[ \t]*(?::=(.{0,4096}?))?\}\}/g;
const NUMBER = /^[-+]?(?:\.\d+|\d+(?:\.\d*)?)(?:[eE][-+]?\d{1,2})?$/;

function lookUp(name: string, fallback: string | undefined): string | undefined {
  return Object.hasOwn(process.env, name) ? process.env[name] : fallback?.trim();
}

function unset(name: string, text: string, at: number): SyntaxFault {
  const cause = `the environment variable ${name} is not set; set it, or write \${{${name}:=default}}`;
  return new SyntaxFault(cause, countLines(text, 0, at));
}

/** For YAML, before parsing, so that the quotes around a variable decide its type. */
export function substituteInText(text: string): string {
  return text.replace(VARIABLE, (written: string, name: string, fallback: string | undefined, at: number) => {
    const value = lookUp(name, fallback);
    if (value !== undefined) return value;
    if (/^\s*#/.test(text.slice(text.lastIndexOf('\n', at) + 1, at))) return written;
    throw unset(name, text, at);
  });
}

/** For JSON, after parsing `text` to `value`. A string that becomes a number or a boolean takes that type. */
export function substituteInValue(value: unknown, text: string): unknown {
  const substitute = (string: string): string =>
    string.replace(VARIABLE, (written: string, name: string, fallback: string | undefined) => {
      const found = lookUp(name, fallback);
      if (found === undefined) throw unset(name, text, text.indexOf(written));
      return found;
    });

  if (Array.isArray(value)) return value.map((item) => substituteInValue(item, text));
  if (isObject(value)) {
    const members = Object.entries(value).map(([key, member]) => [substitute(key), substituteInValue(member, text)]);
    return Object.fromEntries(members);
  }
  if (typeof value !== 'string') return value;
  const result = substitute(value);
  if (result === value) return value;
  if (result === 'true' || result === 'false') return result === 'true';
  return NUMBER.test(result) ? Number(result) : result;
}
