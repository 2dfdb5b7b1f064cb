// One snippet, from its text to a block.
import type { Checks } from '../../../core/environment.ts';
import { type Block, emptyBlock, type Place } from './block.ts';
import { FLOW_RULES } from './flow.ts';
import { HEADER_RULES } from './headers.ts';
import { type Directive, parseSnippet, SnippetError } from './parser.ts';
import { definedBy, fail, Reader } from './reader.ts';
import { isAlreadySo, onlyTunes, TUNING_RULES } from './tuning.ts';

const RULES = new Map(Object.entries({ ...FLOW_RULES, ...HEADER_RULES, ...TUNING_RULES }));
const MOST_REPORTED = 10;

export interface TranslatedSnippet {
  /** All that was understood. */
  block: Block;
  /** The first of each directive that was not. One with no directive is an error of syntax. */
  refusals: { directive?: string; cause: string }[];
  warnings: string[];
}

export class Snippet {
  /** The variables that it sets. */
  readonly defines: string[];
  readonly #place: Place;
  readonly #directives: Directive[] = [];
  readonly #syntaxError: string | undefined;

  constructor(text: string, place: Place) {
    this.#place = place;
    try {
      this.#directives = parseSnippet(text);
    } catch (error) {
      if (!(error instanceof SnippetError)) throw error;
      this.#syntaxError = error.message;
    }
    this.defines = definedBy(this.#directives);
  }

  translate(checks: Checks, variables: ReadonlySet<string>): TranslatedSnippet {
    const refused = new Map<string, string>();
    const [warnings, tuning]: [string[], Set<string>] = [[], new Set()];
    let refusalCount = 0;

    function readDirective(directive: Directive, place: Place, into: Block): void {
      const { name, args, line, block } = directive;
      const rule = RULES.get(name);
      if (!block && isAlreadySo(name, args)) return;
      if (!block && (onlyTunes(name) || (place === 'auth' && Object.hasOwn(TUNING_RULES, name)))) {
        tuning.add(name.slice(0, 64));
        return;
      }
      if (!rule) fail('is not supported; replace it with annotations or plugins');
      if (!rule.places.includes(place)) fail('is not supported in this place; move or remove it');
      if (Boolean(rule.hasBlock) !== Boolean(block)) fail(block ? 'takes no block' : 'needs a block');
      if (args.length < rule.args[0] || args.length > rule.args[1])
        fail('has the wrong number of arguments; check its quotes and its ";"');
      const warn = (cause: string): void => void warnings.push(`line ${line}: ${name} ${cause}`);
      const readInner = (inner: Place): Block & { isWhole: boolean } => {
        const before = refusalCount;
        return { ...readBlock(block ?? [], inner), isWhole: refusalCount === before };
      };
      rule.read(args, into, new Reader({ checks, variables, place, directive, warn, readBlock: readInner }));
    }

    function readBlock(directives: readonly Directive[], place: Place): Block {
      const into = emptyBlock();
      for (const directive of directives) {
        try {
          readDirective(directive, place, into);
        } catch (error) {
          if (!(error instanceof SnippetError)) throw error;
          const name = directive.name.slice(0, 64).replace(/\W/g, '_');
          refusalCount++;
          if (!refused.has(name))
            refused.set(name, `cannot be translated at line ${directive.line}: ${name} ${error.message}`);
        }
      }
      return into;
    }

    const block = readBlock(this.#directives, this.#place);
    if (this.#syntaxError) return { block, warnings, refusals: [{ cause: `cannot be read at ${this.#syntaxError}` }] };
    const tuned =
      tuning.size > 0 ? [`has tuning with no effect here (${[...tuning].slice(0, 50).join(', ')}); remove it`] : [];
    return {
      block,
      refusals: [...refused].map(([directive, cause]) => ({ directive, cause })),
      warnings: [...warnings.slice(0, MOST_REPORTED), ...tuned],
    };
  }
}
