import { existsSync, readFileSync } from 'node:fs';

export interface Example {
  /** Markdown, from the comment that the file starts with. */
  notes: string;
  manifests: string;
}

export const examplePath = (plugin: string): string => `docs/plugins/examples/${plugin}.yaml`;

export function readExample(plugin: string): Example | undefined {
  const file = new URL(`../../../${examplePath(plugin)}`, import.meta.url);
  if (!existsSync(file)) return undefined;
  const text = readFileSync(file, 'utf8');
  const comment = /^(?:#.*\n)*/.exec(text)?.[0] ?? '';
  return {
    notes: comment.replace(/^# ?/gm, '').trim(),
    manifests: text
      .slice(comment.length)
      .replace(/^\s*---\n/, '')
      .trim(),
  };
}
