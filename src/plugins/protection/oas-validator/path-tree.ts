// Finds which of a document's path templates a request's path fits.
import { compileRegex, type Regex } from '../../../sdk/index.ts';

const PLACEHOLDER = /\{([^{}]*)\}/g;
const MOST_SEGMENTS = 128;
const MOST_PATTERNS = 256;

interface Node<T> {
  readonly literals: Map<string, Node<T>>;
  /** By the segment with its names left out. Those with some fixed text come first. */
  readonly patterns: { key: string; regex: Regex | undefined; node: Node<T> }[];
  readonly methods: Map<string, { names: string[]; value: T }>;
}

const newNode = <T>(): Node<T> => ({ literals: new Map(), patterns: [], methods: new Map() });
const segmentsOf = (path: string): string[] => path.split('/').filter((segment) => segment !== '');

function childFor<T>(parent: Node<T>, segment: string): Node<T> {
  const key = segment.replace(PLACEHOLDER, '{}');
  if (!key.includes('{}')) {
    const node = parent.literals.get(key) ?? newNode();
    parent.literals.set(key, node);
    return node;
  }
  const known = parent.patterns.find((pattern) => pattern.key === key);
  if (known) return known.node;
  if (parent.patterns.length >= MOST_PATTERNS) throw new Error(`has over ${MOST_PATTERNS} templates for one segment`);
  const node = newNode<T>();
  const fixed = key.split('{}').map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  if (key === '{}') parent.patterns.push({ key, regex: undefined, node });
  else parent.patterns.unshift({ key, regex: compileRegex(`^${fixed.join('(.+)')}$`, 's'), node });
  return node;
}

export class PathTree<T> {
  readonly #root = newNode<T>();

  add(method: string, template: string, value: T): void {
    const segments = segmentsOf(template);
    if (segments.length > MOST_SEGMENTS) throw new Error(`a path has more than ${MOST_SEGMENTS} segments`);
    const names = [...template.matchAll(PLACEHOLDER)].map(([, name = '']) => name);
    segments.reduce<Node<T>>(childFor, this.#root).methods.set(method, { names, value });
  }

  /** Fixed text wins over a parameter, from the left. */
  find(method: string, path: string): { value: T; parameters: Map<string, string> } | undefined {
    const segments = segmentsOf(path);
    const search = (node: Node<T>, at: number, texts: string[]): ReturnType<PathTree<T>['find']> => {
      const segment = segments[at];
      if (segment === undefined) {
        const end = node.methods.get(method);
        return end && { value: end.value, parameters: new Map(end.names.map((name, n) => [name, texts[n] ?? ''])) };
      }
      const literal = node.literals.get(segment);
      let found = literal && search(literal, at + 1, texts);
      for (const { regex, node: child } of node.patterns) {
        if (found) break;
        const captured = regex ? regex.exec(segment)?.captures.slice(1).map(String) : [segment];
        found = captured && search(child, at + 1, [...texts, ...captured]);
      }
      return found;
    };
    return search(this.#root, 0, []);
  }
}
