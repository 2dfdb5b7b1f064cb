import { createHash } from 'node:crypto';
import { errorCodeOf } from './client.ts';
import { LazyConnection } from './lazy-connection.ts';
import type { RedisTarget } from './target.ts';

type Argument = string | number | Buffer;

export interface RedisScript {
  readonly source: string;
  readonly sha: string;
}

/** Calls reject with an error that names the server and the cause, and holds no secret. */
export interface RedisConnection {
  call(command: string, ...args: Argument[]): Promise<unknown>;
  /** Runs a script on one key. It must return a list of numbers, with fractions as text. */
  run(script: RedisScript, key: string, ...args: Argument[]): Promise<number[]>;
  /** Call it from `dispose`. */
  release(): void;
}

const links = new Map<string, { link: LazyConnection; users: number }>();

export function redisScript(source: string): RedisScript {
  return { source, sha: createHash('sha1').update(source).digest('hex') };
}

function numbersOf(answer: unknown): number[] {
  const numbers = Array.isArray(answer) ? answer.map(Number) : undefined;
  if (!numbers?.every(Number.isFinite)) throw new Error('a script did not return a list of numbers');
  return numbers;
}

/** Equal targets share one connection on each thread. Nothing is loaded or dialled before the first call. */
export function openRedis(target: RedisTarget): RedisConnection {
  const identity = JSON.stringify(target);
  const shared = links.get(identity) ?? { link: new LazyConnection(target), users: 0 };
  const { link } = shared;
  links.set(identity, shared);
  shared.users++;
  let isReleased = false;
  return {
    call: (command, ...args) => link.use((client) => client.call(command.toLowerCase(), ...args)),
    run: (script, key, ...args) =>
      link.use(async (client) => {
        try {
          return numbersOf(await client.evalsha(script.sha, 1, key, ...args));
        } catch (error) {
          if (errorCodeOf(error) !== 'NOSCRIPT') throw error;
          return numbersOf(await client.eval(script.source, 1, key, ...args));
        }
      }),
    release(): void {
      if (isReleased) return;
      isReleased = true;
      if (--shared.users > 0) return;
      links.delete(identity);
      link.close();
    },
  };
}
