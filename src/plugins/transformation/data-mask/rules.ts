// What a rule of data-mask does to a query, a form, headers or JSON.
import { compileRegex, type HeaderList, type Infer, parseJson, parseQuery } from '../../../sdk/index.ts';
import { compileJsonLocator } from '../../../sdk/internal.ts';
import { MASK } from '../../kit/masking.ts';

export const ruleSchema = {
  type: 'object',
  properties: {
    type: { description: 'Where the value is.', enum: ['query', 'header', 'body'] },
    body_format: { description: 'How to read the body. The type `body` needs it.', enum: ['json', 'urlencoded'] },
    name: { description: "The value's name or, in JSON, a path such as `$.users[*].card`.", type: 'string' },
    action: { description: 'What to do with it.', enum: ['regex', 'replace', 'remove'] },
    regex: { description: 'With `regex`, its first match is replaced.', type: 'string' },
    value: { description: 'The replacement. With `regex`, it may hold `$1`, `$2` and so on.', type: 'string' },
  },
  required: ['type', 'name', 'action'],
} as const;

export type WrittenRule = Infer<typeof ruleSchema>;

export interface Rule {
  readonly name: string;
  /** `undefined` removes the value. */
  mask(value: unknown): unknown;
}

export interface JsonRule extends Rule {
  readonly locate: ReturnType<typeof compileJsonLocator>;
}

const MOST_ARGS = 10_000;

export const looksLikeJson = (text: string): boolean => /^\s*[[{]/.test(text);

export function compileRule({ name, action, regex = '', value = '' }: WrittenRule): Rule {
  if (action !== 'regex') return { name, mask: () => (action === 'remove' ? undefined : value) };
  const pattern = compileRegex(regex);
  const replace = (text: string): string => {
    try {
      return pattern.replace(text, value);
    } catch {
      // The regex has passed its bounds, so nothing says which part is secret.
      return MASK;
    }
  };
  return { name, mask: (held) => (typeof held === 'string' ? replace(held) : held) };
}

/** Throws if the path is bad. */
export function compileJsonRule(written: WrittenRule): JsonRule {
  const path = written.name.replace(/^\$/, '');
  return { ...compileRule(written), locate: compileJsonLocator(/^[.[]/.test(path) ? path : `.${path}`) };
}

function maskPair(pair: string, rule: Rule): string[] {
  const value = parseQuery(pair)[rule.name];
  const masked = value === undefined ? value : rule.mask(value);
  if (masked === value) return [pair];
  return masked === undefined
    ? []
    : [`${pair.split('=', 1)[0]}=${encodeURIComponent(Buffer.from(String(masked)).toString())}`];
}

/** For a query or a form. Other arguments keep their bytes and their order. */
export function maskArgs(text: string, rules: readonly Rule[]): string {
  const pairs = text.split('&', MOST_ARGS + 1);
  if (pairs.length > MOST_ARGS) return MASK;
  return rules.reduce((masked, rule) => masked.flatMap((pair) => maskPair(pair, rule)), pairs).join('&');
}

export function maskHeaders(headers: HeaderList, rules: readonly Rule[]): void {
  for (const { name, mask } of rules) {
    const values = headers.getAll(name).map(mask);
    headers.delete(name);
    for (const value of values) if (value !== undefined) headers.append(name, String(value));
  }
}

function applyJsonRule(root: unknown, { locate, mask }: JsonRule): boolean {
  const shortened = new Set<unknown[]>();
  let hasChanged = false;
  for (const { parent, key, value } of locate(root)) {
    const masked = mask(value);
    if (masked === value) continue;
    hasChanged = true;
    // `JSON.stringify` leaves out a member that is undefined, but writes null for such an item.
    Object.defineProperty(parent, key, { value: masked });
    if (masked === undefined && Array.isArray(parent)) shortened.add(parent);
  }
  for (const list of shortened) {
    let kept = 0;
    for (const item of list) if (item !== undefined) list[kept++] = item;
    list.length = kept;
  }
  return hasChanged;
}

/** JSON that is broken or cut short may hold the secret anywhere, so none of it is shown. */
export function maskJson(text: string, rules: readonly JsonRule[]): string {
  if (rules.length === 0 || !looksLikeJson(text)) return text;
  const root = parseJson(text);
  if (root === undefined) return MASK;
  try {
    return rules.filter((rule) => applyJsonRule(root, rule)).length > 0 ? JSON.stringify(root) : text;
  } catch {
    // It is nested too deep to be written again.
    return MASK;
  }
}
