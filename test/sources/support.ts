import { mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ResourceCache } from '../../src/sources/cache.ts';

export function recordingLog() {
  const lines: string[] = [];
  const at = (level) => (fields, message) => void lines.push(`${level} ${message} ${JSON.stringify(fields)}`);
  const log = { lines, debug() {}, info: at('info'), warn: at('warn'), error: at('error'), child: () => log };
  return log;
}

/** `changes` lists `+key`, `~key` and `-key`; `turns` groups them by turn of the event loop. */
export function recordingCache() {
  const cache = new ResourceCache();
  const changes: string[] = [];
  const turns: string[][] = [];
  let turn: string[] | undefined;
  cache.subscribe((key, before, after) => {
    if (!turn) {
      turn = [];
      turns.push(turn);
      queueMicrotask(() => {
        turn = undefined;
      });
    }
    const change = `${before ? (after ? '~' : '-') : '+'}${key}`;
    changes.push(change);
    turn.push(change);
  });
  const names = () => [...cache.values()].map(({ metadata }) => metadata.name).sort();
  return { cache, changes, turns, names };
}

export function scratchFolder() {
  const root = mkdtempSync(join(tmpdir(), 'portico-sources-'));
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  const path = (name) => join(root, name);
  const write = (name, text) => {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), text);
  };
  const replace = (name, text) => {
    write('.next', text);
    renameSync(path('.next'), path(name));
  };
  return { root, path, write, replace };
}

export const serviceYaml = (name, port = 80, namespace = 'default') =>
  `apiVersion: v1\nkind: Service\nmetadata:\n  name: ${name}\n  namespace: ${namespace}\nspec:\n  ports:\n    - port: ${port}\n`;

export const documents = (...texts) => texts.join('---\n');
