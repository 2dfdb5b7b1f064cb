// re2js, whose time is linear in the text whatever the pattern.
import { createRequire } from 'node:module';
import type { RE2JS } from 're2js';
import { type Dialect, print } from './print.ts';
import { type Engine, type Found, type Node, someNode, type Tree } from './tree.ts';

const RE2: Dialect = {
  codeEscape: 'x',
  anchors: {
    start: '\\A',
    end: '\\z',
    lastLineEnd: '\\z',
    lineStart: '(?m:^)',
    lineEnd: '(?m:$)',
    boundary: '\\b',
    notBoundary: '\\B',
  },
};

const needsBacktracking = ({ type }: Node): boolean => type === 'look' || type === 'atomic' || type === 'reference';

/** RE2 has no anchors that treat a final newline as these of PCRE do. */
export function mindsFinalNewline({ root }: Tree): boolean {
  return someNode(root, (node) => node.type === 'anchor' && ['lastLineEnd', 'lineStart'].includes(node.anchor));
}

function compile(root: Node): RE2JS | undefined {
  const library: typeof import('re2js') = createRequire(import.meta.url)('re2js');
  try {
    return library.RE2JS.compile(print(root, RE2));
  } catch {
    // It has bounds of its own, such as 1,000 repeats.
    return undefined;
  }
}

/** `undefined` if re2js cannot take the pattern. */
export function linearEngine({ root, groups }: Tree): Engine | undefined {
  const compiled = someNode(root, needsBacktracking) ? undefined : compile(root);
  if (!compiled) return undefined;
  return {
    test: (text) => compiled.test(text),
    find(text, from): Found | undefined {
      const matcher = compiled.matcher(text);
      if (!matcher.find(from)) return undefined;
      const captures = Array.from({ length: groups + 1 }, (_, group) => matcher.group(group) ?? undefined);
      return { index: matcher.start(), captures };
    },
  };
}
