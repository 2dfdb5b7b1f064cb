// Turns a tree into steps for the backtracker.
import type { CharacterSet } from './characters.ts';
import { type Anchor, type Node, type Tree, widthOf } from './tree.ts';

export type Step =
  | { op: 'accept' }
  | { op: 'set'; set: CharacterSet; next: Step }
  | { op: 'anchor'; anchor: Anchor; next: Step }
  /** Tries `next`, then `other`. */
  | { op: 'fork'; next: Step; other: Step }
  /** Notes the position in a register. */
  | { op: 'mark'; register: number; next: Step }
  /** Sets a group to the text since the mark. */
  | { op: 'capture'; register: number; group: number; next: Step }
  /** Leaves a loop for `other` if the round since the mark matched nothing. */
  | { op: 'progress'; register: number; next: Step; other: Step }
  | { op: 'reference'; group: number; caseless: boolean; next: Step }
  | { op: 'atomic'; body: Step; next: Step }
  | { op: 'ahead'; negated: boolean; body: Step; next: Step }
  | { op: 'behind'; negated: boolean; least: number; most: number; body: Step; next: Step };

export interface Program {
  first: Step;
  /** The start and end of each group come first, then the marks. */
  registers: number;
}

// V8 reads fields several times faster when every step has the same shape.
const BLANK = {
  op: '',
  next: undefined,
  other: undefined,
  body: undefined,
  set: undefined,
  anchor: '',
  register: 0,
  group: 0,
  least: 0,
  most: 0,
  caseless: false,
  negated: false,
};
const step = (fields: Step): Step => Object.assign({ ...BLANK }, fields);
const ACCEPT = step({ op: 'accept' });

export function compileProgram({ root, groups }: Tree): Program {
  let registers = 2 * (groups + 1);

  function repeat({ min, max, lazy, body }: Extract<Node, { type: 'repeat' }>, next: Step): Step {
    const optional = (round: Step): Step =>
      lazy ? step({ op: 'fork', next, other: round }) : step({ op: 'fork', next: round, other: next });
    let first = next;
    if (max === Infinity) {
      const loop: Step = step({ op: 'fork', next, other: next });
      const register = registers++;
      const round: Step =
        widthOf(body)[0] > 0
          ? link(body, loop)
          : step({
              op: 'mark',
              register,
              next: link(body, step({ op: 'progress', register, next: loop, other: next })),
            });
      first = Object.assign(loop, optional(round));
    } else {
      for (let count = min; count < max; count++) first = optional(link(body, first));
    }
    for (let count = 0; count < min; count++) first = link(body, first);
    return first;
  }

  /** The steps that match `node` and go on to `next`. */
  function link(node: Node, next: Step): Step {
    switch (node.type) {
      case 'set':
        return step({ op: 'set', set: node.set, next });
      case 'anchor':
        return step({ op: 'anchor', anchor: node.anchor, next });
      case 'sequence':
        return node.items.reduceRight((rest, item) => link(item, rest), next);
      case 'choice':
        return node.items
          .map((item) => link(item, next))
          .reduceRight((other, one) => step({ op: 'fork', next: one, other }));
      case 'capture': {
        const register = registers++;
        return step({
          op: 'mark',
          register,
          next: link(node.body, step({ op: 'capture', register, group: node.group, next })),
        });
      }
      case 'repeat':
        return repeat(node, next);
      case 'atomic':
        return step({ op: 'atomic', body: link(node.body, ACCEPT), next });
      case 'look': {
        const [least, most] = widthOf(node.body);
        const shared = { negated: node.negated, body: link(node.body, ACCEPT), next };
        return node.behind ? step({ op: 'behind', least, most, ...shared }) : step({ op: 'ahead', ...shared });
      }
      case 'reference':
        return step({ op: 'reference', group: node.group, caseless: node.caseless, next });
    }
  }

  const first = link(root, ACCEPT);
  return { first, registers };
}
