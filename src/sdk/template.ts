// Text with variables in it: `$name`, `${name}` and `${name ?? default}`.
import type { Context, VariableValue } from './context.ts';
import { needsBody, variable, variableText } from './variables/variable.ts';

export interface Template<Subject = Context> {
  /** `escapeValue` is applied to each value and default, and not to the text around them. */
  render(ctx: Subject, escapeValue?: (value: string, name: string) => string): string;
  /** How many of its variables have a value or a default. */
  resolvedCount(ctx: Subject): number;
  /** The text, if it has no variables. */
  readonly constant: string | undefined;
  readonly needsBody: boolean;
}

type Reader<Subject> = (subject: Subject) => VariableValue;

interface Slot<Subject> {
  before: string;
  name: string;
  read: Reader<Subject>;
  fallback: string | undefined;
}

// A `$` after a backslash is plain text, and APISIX keeps the backslash too.
const REFERENCE = /(?<!\\)\$(?:\{([^}]{1,4096})\}|([\w.]+))/g;

export function compileTemplate(text: string): Template {
  return compileTemplateWith(text, variable);
}

export function compileTemplateWith<Subject>(
  text: string,
  readerOf: (name: string) => Reader<Subject>,
): Template<Subject> {
  const slots: Slot<Subject>[] = [];
  let readsBody = false;
  let at = 0;
  for (const found of text.matchAll(REFERENCE)) {
    const [name = '', fallback] = (found[1] ?? found[2] ?? '').split('??').map((part) => part.trim());
    slots.push({ before: text.slice(at, found.index), name, read: readerOf(name), fallback });
    readsBody ||= needsBody(name);
    at = found.index + found[0].length;
  }
  const rest = text.slice(at);
  return {
    constant: slots.length === 0 ? text : undefined,
    needsBody: readsBody,
    render(ctx, escapeValue): string {
      let rendered = '';
      for (const { before, name, read, fallback } of slots) {
        const value = read(ctx) ?? fallback;
        rendered += before;
        if (value !== undefined) rendered += escapeValue ? escapeValue(variableText(value), name) : variableText(value);
      }
      return rendered + rest;
    },
    resolvedCount(ctx): number {
      let count = 0;
      for (const { read, fallback } of slots) if ((fallback ?? read(ctx)) !== undefined) count++;
      return count;
    },
  };
}
