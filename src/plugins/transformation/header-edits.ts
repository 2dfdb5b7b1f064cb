// Adding, setting and removing headers, with variables and captures in their values.
import { type Context, compileTemplate, type Fault, type HeaderList } from '../../sdk/index.ts';
import { checkHeaderName } from '../kit/header-names.ts';

export type Captures = readonly (string | undefined)[];
type HeaderValue = string | number | readonly (string | number)[];

export interface HeaderEdit {
  readonly action: 'add' | 'set' | 'remove';
  readonly name: string;
  readonly value: HeaderValue;
  /** Where it was written. */
  readonly field: string;
}

interface HeaderEditor {
  readonly needsBody: boolean;
  apply(ctx: Context, headers: HeaderList, captures?: Captures): void;
}

interface Value {
  readonly needsBody: boolean;
  render(ctx: Context, captures?: Captures): string;
}

export const headerValueSchema = { type: ['string', 'number'] } as const;

const CAPTURE = /(?<!\\)\$(\d+|\{\d+\})/;

/** An edit for each header in an object of names and values. */
export function editsOf(action: 'add' | 'set', field: string, members: object = {}): HeaderEdit[] {
  return Object.entries(members).flatMap(([name, value]: [string, unknown]) => {
    const values = [value].flat().filter((one) => typeof one === 'string' || typeof one === 'number');
    return values.length === 0 ? [] : [{ action, name, value: values, field: `${field}.${name}` }];
  });
}

export function removalsOf(field: string, names: readonly string[] = []): HeaderEdit[] {
  return names.map((name, index) => ({ action: 'remove', name, value: [], field: `${field}[${index}]` }));
}

export function checkEdits(edits: readonly HeaderEdit[]): Fault[] {
  return edits.flatMap(({ name, field }) => checkHeaderName(field, name));
}

/** Captures and variables are filled in one pass, so that neither is searched for the other. */
function compileValue(text: string): Value {
  const pieces = text
    .split(CAPTURE)
    .map((piece, index) => (index % 2 === 0 ? compileTemplate(piece) : Number(piece.replace(/[{}]/g, ''))));
  return {
    needsBody: pieces.some((piece) => typeof piece !== 'number' && piece.needsBody),
    render(ctx, captures): string {
      let value = '';
      for (const piece of pieces) value += typeof piece === 'number' ? (captures?.[piece] ?? '') : piece.render(ctx);
      return value;
    },
  };
}

/** The edits apply in order. As in nginx, a header that comes out empty is left out. */
export function compileEdits(edits: readonly HeaderEdit[]): HeaderEditor {
  const compiled = edits.map(({ action, name, value }) => ({
    name,
    replaces: action !== 'add',
    values: [value].flat().map((one) => compileValue(String(one))),
  }));
  return {
    needsBody: compiled.some(({ values }) => values.some((value) => value.needsBody)),
    apply(ctx, headers, captures): void {
      for (const { name, replaces, values } of compiled) {
        // A value may read the header that it replaces.
        const texts: string[] = [];
        for (const value of values) texts.push(value.render(ctx, captures));
        if (replaces) headers.delete(name);
        for (const text of texts) if (text !== '') headers.append(name, text);
      }
    },
  };
}
