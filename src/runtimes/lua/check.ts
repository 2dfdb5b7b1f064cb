// Checks tenants' code by compiling it. None of it runs.
import { LRUCache } from 'lru-cache';
import { bytesToText, messageOf, textToBytes } from '../../sdk/index.ts';
import { digestOf } from '../digest.ts';
import { moduleText } from './library/index.ts';
import { STANDARD_MODULES, usesOf } from './uses.ts';
import { Machine } from './vm/machine.ts';

const LONGEST_SOURCE = 256 * 1024;
const MEMORY_BYTES = 32 * 1024 * 1024;
/** Counted in work and not in time, so that every replica agrees. */
const MOST_TICKS = 2000;
const TOO_SLOW = 'takes too long to compile';
const MOST_CAUSES = 20;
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
function unsupportedUses(bytes: string): string | undefined {
  const { modules, names } = usesOf(bytes);
  const isMissing = (name: string): boolean =>
    !STANDARD_MODULES.includes(name) && moduleText(name, false) === undefined;
  const causes = [
    ...modules.filter(isMissing).map((name) => `the module ${name} is not supported here`),
    ...names.filter((name) => UNSUPPORTED.test(name)).map((name) => `${name} is not supported`),
  ];
  return causes.slice(0, MOST_CAUSES).join('; ') || undefined;
}

/** Why the code cannot run in the sandbox, if that can be told without running it. */
export function checkBytes(bytes: string, name: string): string | undefined {
  if (bytes.length > LONGEST_SOURCE) return `Lua code may have ${LONGEST_SOURCE} bytes`;
  const digest = digestOf([bytes]);
  const failure = slowChunks.has(digest) ? TOO_SLOW : syntaxError(bytes, name);
  if (failure === TOO_SLOW) slowChunks.set(digest, true);
  return failure === undefined ? unsupportedUses(bytes) : `failed to loadstring: ${failure}`;
}

/** For a chunk that must return a function. */
export function checkFunction(source: string, name: string): string | undefined {
  const failure = checkBytes(textToBytes(source), name);
  return failure ?? (/\breturn\b/.test(source) ? undefined : 'only accept Lua function, the input code type is nil');
}

export function checkScript(source: string): string | undefined {
  const failure = checkBytes(textToBytes(source), 'script');
  return failure ?? (/\breturn\b/.test(source) ? undefined : 'must return a table of phases');
}
