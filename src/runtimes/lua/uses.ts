// What a Lua source names, as far as its text tells. Nothing runs.

export const STANDARD_MODULES = ['string', 'table', 'math', 'os', 'coroutine', 'ngx', '_G'];

/** A comment, a long string, a short string, a dotted name, a concatenation, or any other character. */
const TOKEN =
  /(--)?\[(=*)\[[\s\S]*?\]\2\]|--.*|"(?:[^"\\]|\\[\s\S])*"|'(?:[^'\\]|\\[\s\S])*'|\w+(?:[.:]\w+)*|\.\.+|[=~]=|\S/g;
const MODULE_NAME = /^["']([\w./-]+)["']$/;
const GLOBALS = ['ngx', 'io', 'os', 'debug'];

export interface Uses {
  /** Those that it requires by a literal name. One behind `pcall(require, …)` is optional, and is not listed. */
  readonly modules: string[];
  /** Every dotted name. */
  readonly names: string[];
  /** The members of modules that it reads, each as the module's name and then a path. */
  readonly members: string[][];
}

interface Required {
  readonly name: string;
  /** The index of the token after the call. */
  readonly end: number;
}

function requiredAt(tokens: readonly string[], at: number): Required | undefined {
  if (tokens[at] !== 'require') return undefined;
  const hasParentheses = tokens[at + 1] === '(';
  const name = MODULE_NAME.exec(tokens[at + (hasParentheses ? 2 : 1)] ?? '')?.[1];
  if (name === undefined || (hasParentheses && tokens[at + 3] !== ')')) return undefined;
  return { name, end: at + (hasParentheses ? 4 : 2) };
}

export function usesOf(source: string): Uses {
  const tokens = Array.from(source.matchAll(TOKEN), ([token]) => token).filter((token) => !token.startsWith('--'));
  const modules = new Set<string>();
  const members: string[][] = [];
  /** The module that each variable holds. */
  const aliases = new Map(GLOBALS.map((name) => [name, name]));
  /** Variables that are also used bare, so that the same name may elsewhere mean something else. */
  const reused = new Set<string>();
  const defined = new Set<string>();
  for (const [at, token] of tokens.entries()) {
    const required = requiredAt(tokens, at);
    if (required) {
      modules.add(required.name);
      const member = tokens[required.end] === '.' ? tokens[required.end + 1] : undefined;
      if (member) members.push([required.name, ...member.split(/[.:]/)]);
      else if (tokens[at - 3] === 'local' && tokens[at - 1] === '=' && !/^[(:]$/.test(tokens[required.end] ?? ''))
        aliases.set(tokens[at - 2] ?? '', required.name);
    }
    const isAssigned = tokens[at + 1] === '=';
    if (isAssigned || tokens[at - 1] === 'function') defined.add(token);
    const isCopy = (isAssigned && tokens[at + 2] === token) || (tokens[at - 1] === '=' && tokens[at - 2] === token);
    if (!isCopy && !(isAssigned && requiredAt(tokens, at + 2))) reused.add(token);
  }
  for (const [at, token] of tokens.entries()) {
    const [variable = '', ...path] = token.split(/[.:]/);
    const module = aliases.get(variable);
    if (module === undefined || path.length === 0 || tokens[at - 1] === '.') continue;
    if (defined.has(token) || defined.has(`${variable}.${path[0]}`)) continue;
    const isPlainCall = tokens[at + 1] === '(' && !token.includes(':');
    if (!reused.has(variable) || GLOBALS.includes(variable) || isPlainCall) members.push([module, ...path]);
  }
  return { modules: [...modules], names: [...new Set(tokens.filter((token) => /^\w+\./.test(token)))], members };
}
