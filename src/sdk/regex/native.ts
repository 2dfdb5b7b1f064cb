// V8's engine. It is by far the fastest, but cannot be stopped, so it gets only texts whose worst case is cheap.
import { type Dialect, print } from './print.ts';
import { type Engine, type Found, isAnchored, type Node, someNode, type Tree, widthOf } from './tree.ts';

const STEPS = 500_000;
const STEPS_PER_CHARACTER = 64;
const LONGEST_TEXT = 2 ** 24;
const JAVASCRIPT: Dialect = {
  codeEscape: 'u',
  anchors: {
    start: '^',
    end: '$',
    lastLineEnd: '(?=\\n?$)',
    lineStart: '(?:^|(?<=\\n)(?!$))',
    lineEnd: '(?=\\n|$)',
    boundary: '\\b',
    notBoundary: '\\B',
  },
};

const hasCapture = (node: Node): boolean => someNode(node, (inner) => inner.type === 'capture');

function differsFromPcre(node: Node): boolean {
  if (node.type === 'look') return node.behind && hasCapture(node.body);
  if (node.type !== 'repeat') return node.type === 'atomic' || node.type === 'reference';
  // JavaScript refuses an empty round, and forgets the captures of earlier rounds.
  const { body, max } = node;
  return widthOf(body)[0] === 0 || (max > 1 && hasCapture(body.type === 'capture' ? body.body : body));
}

/** Upper bounds: the steps to try every path through a node, and how many of those paths match. */
interface Cost {
  steps: number;
  ways: number;
}

/** 1 + ratio + ... + ratio ** last */
function series(ratio: number, last: number): number {
  return ratio === 1 ? last + 1 : 2 * ratio ** last;
}

function costOf(node: Node, length: number): Cost {
  switch (node.type) {
    case 'sequence':
      return node.items
        .map((item) => costOf(item, length))
        .reduce((a, b) => ({ steps: a.steps + a.ways * b.steps, ways: a.ways * b.ways }), { steps: 1, ways: 1 });
    case 'choice':
      return node.items
        .map((item) => costOf(item, length))
        .reduce((a, b) => ({ steps: a.steps + b.steps, ways: a.ways + b.ways }));
    case 'repeat': {
      const { steps, ways } = costOf(node.body, length);
      const rounds = Math.min(node.max, length);
      return {
        steps: steps * series(ways, rounds),
        ways: ways === 1 ? Math.max(1, rounds - node.min + 1) : series(ways, rounds),
      };
    }
    case 'look': {
      const { steps, ways } = costOf(node.body, length);
      // A lookbehind runs from right to left, so any of its steps may be taken once for each way.
      return { steps: node.behind ? steps * ways : steps, ways: 1 };
    }
    case 'capture':
      return costOf(node.body, length);
    default:
      return { steps: 1, ways: 1 };
  }
}

/** The longest text that V8 may be given, or -1 if it must not run this pattern at all. */
export function longestNativeText({ root }: Tree): number {
  if (someNode(root, differsFromPcre)) return -1;
  const anchored = isAnchored(root);
  let longest = -1;
  for (let length = 8; length <= LONGEST_TEXT; length *= 2) {
    const { steps, ways } = costOf(root, length);
    const isCheap = (steps + ways) * (anchored ? 1 : length + 1) <= STEPS + STEPS_PER_CHARACTER * length;
    if (!isCheap) break;
    longest = length;
  }
  return longest;
}

export function nativeEngine({ root }: Tree): Engine {
  const source = print(root, JAVASCRIPT);
  const tester = new RegExp(source, 'u');
  const finder = new RegExp(source, 'gu');
  return {
    test: (text) => tester.test(text),
    find(text, from): Found | undefined {
      finder.lastIndex = from;
      const found = finder.exec(text);
      return found ? { index: found.index, captures: found.slice() } : undefined;
    },
  };
}
