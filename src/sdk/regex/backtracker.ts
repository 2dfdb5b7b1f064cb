// The engine for what the others cannot run. It counts its steps, and gives up past a bound.
import { contains, WORD } from './characters.ts';
import { compileProgram, type Program, type Step } from './program.ts';
import { type Anchor, type Engine, type Found, isAnchored, RegexLimitError, type Tree } from './tree.ts';

const STEPS = 500_000;
const STEPS_PER_CHARACTER = 8;
const MOST_STEPS = 10_000_000;
/** Bounds the memory of the two stacks. */
const MOST_SAVED = 4_000_000;
const NEWLINE = 10;
const FAILED = -1;
const ANYWHERE = -1;

const lowerCase = (code: number): number => (code >= 0x41 && code <= 0x5a ? code + 32 : code);
const unitsAt = (text: string, at: number): number => ((text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1);

function isAt(anchor: Anchor, text: string, at: number): boolean {
  switch (anchor) {
    case 'start':
      return at === 0;
    case 'end':
      return at === text.length;
    case 'lastLineEnd':
      return at === text.length || (at === text.length - 1 && text.charCodeAt(at) === NEWLINE);
    case 'lineStart':
      return at === 0 || (at < text.length && text.charCodeAt(at - 1) === NEWLINE);
    case 'lineEnd':
      return at === text.length || text.charCodeAt(at) === NEWLINE;
    default: {
      const isEdge = contains(WORD, text.codePointAt(at - 1) ?? 0) !== contains(WORD, text.codePointAt(at) ?? 0);
      return isEdge === (anchor === 'boundary');
    }
  }
}

class Search {
  readonly #text: string;
  readonly #registers: number[];
  /** Ways not yet tried, and for each its position and the length of `#undo` at the time. */
  readonly #ways: Step[] = [];
  readonly #places: number[] = [];
  /** Pairs of a register and the value that it had. */
  readonly #undo: number[] = [];
  #stepsLeft: number;

  constructor(program: Program, text: string) {
    this.#text = text;
    this.#registers = new Array<number>(program.registers).fill(-1);
    this.#stepsLeft = Math.min(MOST_STEPS, STEPS + STEPS_PER_CHARACTER * text.length);
  }

  startOf(group: number): number | undefined {
    const start = this.#registers[2 * group] ?? -1;
    return start < 0 ? undefined : start;
  }

  group(group: number): string | undefined {
    const start = this.startOf(group);
    return start === undefined ? undefined : this.#text.slice(start, this.#registers[2 * group + 1]);
  }

  /** Where the first way through ends, or `FAILED`, in which case the registers are as they were. */
  run(first: Step, from: number, endAt: number): number {
    const text = this.#text;
    const ways = this.#ways;
    const places = this.#places;
    const base = ways.length;
    const undoBase = this.#undo.length;
    let step = first;
    let at = from;
    for (;;) {
      if (--this.#stepsLeft < 0 || places.length + this.#undo.length > MOST_SAVED) {
        throw new RegexLimitError(`a regex took too many steps on a text of ${text.length} characters`);
      }
      if (step.op === 'fork') {
        ways.push(step.other);
        places.push(at, this.#undo.length);
        step = step.next;
      } else if (step.op === 'progress') {
        step = this.#registers[step.register] === at ? step.other : step.next;
      } else if (step.op !== 'accept') {
        at = this.#advance(step, at);
        step = step.next;
      } else if (endAt === ANYWHERE || endAt === at) {
        ways.length = base;
        places.length = 2 * base;
        return at;
      } else {
        at = FAILED;
      }
      if (at !== FAILED) continue;
      const way = ways.length > base ? ways.pop() : undefined;
      this.#rewind(way ? (places.pop() ?? 0) : undoBase);
      if (!way) return FAILED;
      step = way;
      at = places.pop() ?? 0;
    }
  }

  #advance(step: Exclude<Step, { op: 'accept' | 'fork' | 'progress' }>, at: number): number {
    switch (step.op) {
      case 'set': {
        const point = this.#text.codePointAt(at);
        return point !== undefined && contains(step.set, point) ? at + (point > 0xffff ? 2 : 1) : FAILED;
      }
      case 'anchor':
        return isAt(step.anchor, this.#text, at) ? at : FAILED;
      case 'mark':
        this.#assign(step.register, at);
        return at;
      case 'capture':
        this.#assign(2 * step.group, this.#registers[step.register] ?? -1);
        this.#assign(2 * step.group + 1, at);
        return at;
      case 'reference':
        return this.#repeatOf(step.group, step.caseless, at);
      case 'atomic':
        return this.run(step.body, at, ANYWHERE);
      case 'ahead':
        return (this.run(step.body, at, ANYWHERE) === FAILED) === step.negated ? at : FAILED;
      case 'behind':
        return this.#precedes(step, at) === step.negated ? FAILED : at;
    }
  }

  #precedes({ least, most, body }: Extract<Step, { op: 'behind' }>, at: number): boolean {
    for (let width = 0, from = at; width <= most && from >= 0; width++, from -= unitsAt(this.#text, from - 2)) {
      this.#stepsLeft--;
      if (width >= least && this.run(body, from, at) !== FAILED) return true;
    }
    return false;
  }

  #repeatOf(group: number, caseless: boolean, at: number): number {
    const earlier = this.group(group);
    if (earlier === undefined) return FAILED;
    for (let offset = 0; offset < earlier.length; offset++, this.#stepsLeft--) {
      const wanted = earlier.charCodeAt(offset);
      const found = this.#text.charCodeAt(at + offset);
      if (wanted !== found && !(caseless && lowerCase(wanted) === lowerCase(found))) return FAILED;
    }
    return at + earlier.length;
  }

  #assign(register: number, value: number): void {
    this.#undo.push(register, this.#registers[register] ?? -1);
    this.#registers[register] = value;
  }

  #rewind(length: number): void {
    while (this.#undo.length > length) {
      const value = this.#undo.pop() ?? -1;
      this.#registers[this.#undo.pop() ?? 0] = value;
    }
  }
}

export function backtrackingEngine(tree: Tree): Engine {
  const program = compileProgram(tree);
  const anchored = isAnchored(tree.root);

  function find(text: string, from: number): Found | undefined {
    const search = new Search(program, text);
    for (let index = from; index <= (anchored ? 0 : text.length); index += unitsAt(text, index)) {
      const end = search.run(program.first, index, ANYWHERE);
      if (end === FAILED) continue;
      const captures: Found['captures'] = [text.slice(index, end)];
      for (let group = 1; group <= tree.groups; group++) captures.push(search.group(group));
      return { index, captures };
    }
    return undefined;
  }

  function groupStart(text: string, index: number, group: number): number | undefined {
    const search = new Search(program, text);
    return search.run(program.first, index, ANYWHERE) === FAILED ? undefined : search.startOf(group);
  }

  return { find, groupStart, test: (text) => find(text, 0) !== undefined };
}
