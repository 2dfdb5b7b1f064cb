// Checks tenants' code by compiling it. None of it runs.
import { LRUCache } from 'lru-cache';
import { bytesToText, messageOf, textToBytes } from '../../sdk/index.ts';
import { digestOf } from '../digest.ts';
import { moduleText } from './library/index.ts';
import { Machine } from './vm/machine.ts';

const LONGEST_SOURCE = 256 * 1024;
const MEMORY_BYTES = 32 * 1024 * 1024;
/** Counted in work and not in time, so that every replica agrees. */
const MOST_TICKS = 2000;
const TOO_SLOW = 'takes too long to compile';
const STANDARD_MODULES = ['string', 'table', 'math', 'os', 'coroutine', 'ngx', '_G'];
/** A comment, a long string, a short string or a name. */
const TOKEN = /(--)?\[(=*)\[[\s\S]*?\]\2\]|--.*|"(?:[^"\\]|\\[\s\S])*"|'(?:[^'\\]|\\[\s\S])*'|[\w.:]+|[^\s(]/g;
const UNSUPPORTED = /^ngx\.(?:socket|thread|req\.socket)\b/;

let compiler: Machine | undefined;
let ticks = 0;
/** By digest. Applying such a chunk again must not cost the same again. */
const slowChunks = new LRUCache<string, true>({ max: 4096 });

function onTick(): void {
  if (++ticks > MOST_TICKS) throw new Error(TOO_SLOW);
}

function syntaxError(bytes: string, name: string): string | undefined {
  try {
    ticks = 0;
    compiler ??= new Machine(MEMORY_BYTES, { onTick, onCall: () => 0, onHook: () => {} });
    const failure = compiler.load(bytes, name);
    compiler.api.lua_settop(compiler.main, 0);
    return failure && bytesToText(failure);
  } catch (error) {
    compiler = undefined;
    return messageOf(error);
  }
}

/** The source must compile, so that its strings and comments are closed. */
function unsupportedUse(bytes: string): string | undefined {
  let previous = '';
  for (const [token] of bytes.matchAll(TOKEN)) {
    const required = previous === 'require' ? /^["']([\w.-]+)["']$/.exec(token)?.[1] : undefined;
    if (required && !STANDARD_MODULES.includes(required) && moduleText(required, false) === undefined) {
      return `the module ${required} is not supported here`;
    }
    if (UNSUPPORTED.test(token)) return `${token} is not supported`;
    previous = token;
  }
  return undefined;
}

/** Why the code cannot run in the sandbox, if that can be told without running it. */
export function checkBytes(bytes: string, name: string): string | undefined {
  if (bytes.length > LONGEST_SOURCE) return `Lua code may have ${LONGEST_SOURCE} bytes`;
  const digest = digestOf([bytes]);
  const failure = slowChunks.has(digest) ? TOO_SLOW : syntaxError(bytes, name);
  if (failure === TOO_SLOW) slowChunks.set(digest, true);
  return failure === undefined ? unsupportedUse(bytes) : `failed to loadstring: ${failure}`;
}

/** For a chunk that must return a function. */
export function checkFunction(source: string, name: string): string | undefined {
  const failure = checkBytes(textToBytes(source), name);
  return failure ?? (/\breturn\b/.test(source) ? undefined : 'only accept Lua function, the input code type is nil');
}
