// What a GraphQL operation costs.
import type { FieldNode, OperationDefinitionNode, SelectionNode, SelectionSetNode, ValueNode } from 'graphql';
import type { CostDecoration } from '../../../sdk/internal.ts';
import type { FieldFacts, SchemaFacts } from './introspection.ts';
import type { GraphqlRequest } from './request.ts';

/** Fragments that each spread the next twice make a short document stand for any number of selections. */
const MOST_SELECTIONS = 100_000;
const DEEPEST = 500;

/** Its message is for the client. */
export class CostError extends Error {}

const cycle = (): CostError => new CostError('fragment spreads must not form cycles');
const tooLarge = (): CostError => new CostError('the query expands too many selections');

/** The deepest nesting of fields. Each fragment is measured once. */
export function depthOf({ operations, fragments }: GraphqlRequest): number {
  const depths = new Map<string, number | 'measuring'>();
  const ofSet = (set: SelectionSetNode | undefined, level: number): number => {
    if (level > DEEPEST) throw tooLarge();
    return (set?.selections ?? []).reduce((most, one) => Math.max(most, ofSelection(one, level + 1)), 0);
  };
  const ofSelection = (selection: SelectionNode, level: number): number => {
    if (selection.kind === 'Field') return 1 + ofSet(selection.selectionSet, level);
    if (selection.kind === 'InlineFragment') return ofSet(selection.selectionSet, level);
    const name = selection.name.value;
    const known = depths.get(name);
    if (known === 'measuring') throw cycle();
    if (known !== undefined) return known;
    depths.set(name, 'measuring');
    const depth = ofSet(fragments.get(name)?.selectionSet, level);
    depths.set(name, depth);
    return depth;
  };
  return operations.reduce((most, { selectionSet }) => Math.max(most, ofSet(selectionSet, 0)), 1);
}

export interface CostModel {
  readonly strategy: 'complexity' | 'node_quantifier';
  readonly resolvesVariables: boolean;
  readonly decorations: DecorationIndex;
  readonly schema: SchemaFacts | undefined;
}

/** A service's decorations by their paths, and every start of such a path. */
export class DecorationIndex {
  readonly #byPath = new Map<string, CostDecoration>();
  readonly #starts = new Set<string>();

  constructor(decorations: readonly CostDecoration[]) {
    for (const decoration of decorations) {
      this.#byPath.set(decoration.field_path, decoration);
      const names = decoration.field_path.split('.');
      for (const at of names.keys()) this.#starts.add(names.slice(0, at + 1).join('.'));
    }
  }

  /** Drops the paths that can lead to no decoration. */
  live(paths: readonly (string | undefined)[]): string[] {
    return [...new Set(paths)].flatMap((path) => (path !== undefined && this.#starts.has(path) ? [path] : []));
  }

  /** `paths` go from the shortest, and a longer one wins where they differ. */
  merged(paths: readonly string[]): Partial<CostDecoration> {
    return Object.assign({}, ...paths.map((path) => this.#byPath.get(path)));
  }
}

/** Where a selection set is: its type, and the paths that lead there. */
interface Position {
  readonly type: string | undefined;
  readonly paths: readonly string[];
}

class Pricer {
  readonly #request: GraphqlRequest;
  readonly #model: CostModel;
  readonly #spreading = new Set<string>();
  #variableDefaults = new Map<string, ValueNode | undefined>();
  #selections = 0;

  constructor(request: GraphqlRequest, model: CostModel) {
    this.#request = request;
    this.#model = model;
  }

  price(operation: OperationDefinitionNode): number {
    const { schema, decorations } = this.#model;
    const declared = operation.variableDefinitions ?? [];
    this.#variableDefaults = new Map(declared.map(({ variable, defaultValue }) => [variable.name.value, defaultValue]));
    const type = schema?.roots.get(operation.operation);
    return this.#node(operation, undefined, { type, paths: decorations.live([type]) }, 0);
  }

  #node(node: FieldNode | OperationDefinitionNode, facts: FieldFacts | undefined, at: Position, level: number): number {
    const { add_value = 1, mul_value = 1, add_arguments, mul_arguments } = this.#model.decorations.merged(at.paths);
    const counts = (names: readonly string[] = []): number[] =>
      node.kind === 'Field' ? names.flatMap((name) => this.#count(node, facts, name) ?? []) : [];
    const quantifiers = counts(mul_arguments);
    const below = this.#set(node.selectionSet, at, level + 1);
    if (this.#model.strategy === 'node_quantifier' && quantifiers.length === 0) return below;
    const own = counts(add_arguments).reduce((sum, count) => sum + count, add_value);
    // Infinity times 0 is NaN, which no limit would refuse.
    return own + (quantifiers.reduce((product, count) => product * count, below * mul_value) || 0);
  }

  #set(set: SelectionSetNode | undefined, at: Position, level: number): number {
    if (level > DEEPEST) throw tooLarge();
    return (set?.selections ?? []).reduce((sum, selection) => sum + this.#selection(selection, at, level), 0);
  }

  #selection(selection: SelectionNode, at: Position, level: number): number {
    if (++this.#selections > MOST_SELECTIONS) throw tooLarge();
    const { schema, decorations } = this.#model;
    if (selection.kind === 'Field') {
      const name = selection.name.value;
      const facts = schema?.types.get(at.type ?? '')?.get(name);
      const paths = decorations.live([facts?.type, ...at.paths.map((path) => `${path}.${name}`)]);
      return this.#node(selection, facts, { type: facts?.type, paths }, level);
    }
    const name = selection.kind === 'FragmentSpread' ? selection.name.value : undefined;
    const fragment =
      selection.kind === 'FragmentSpread' ? this.#request.fragments.get(selection.name.value) : selection;
    if (name !== undefined && this.#spreading.has(name)) throw cycle();
    const condition = fragment?.typeCondition?.name.value ?? '';
    const inside = schema?.types.has(condition)
      ? { type: condition, paths: decorations.live([condition, ...at.paths]) }
      : at;
    if (name !== undefined) this.#spreading.add(name);
    const cost = this.#set(fragment?.selectionSet, inside, level + 1);
    if (name !== undefined) this.#spreading.delete(name);
    return cost;
  }

  /** An argument's value, if it is a count. A negative one would be a discount. */
  #count(field: FieldNode, facts: FieldFacts | undefined, name: string): number | undefined {
    this.#selections += field.arguments?.length ?? 0;
    const written = field.arguments?.find((argument) => argument.name.value === name)?.value;
    const value = this.#valueOf(written) ?? (this.#model.resolvesVariables ? facts?.defaults.get(name) : undefined);
    const count = typeof value === 'number' || (typeof value === 'string' && value !== '') ? Number(value) : -1;
    return count >= 0 && Number.isFinite(count) ? count : undefined;
  }

  #valueOf(node: ValueNode | undefined): unknown {
    if (node?.kind !== 'Variable') return node && 'value' in node ? node.value : undefined;
    if (!this.#model.resolvesVariables) return undefined;
    const [name, { variables }] = [node.name.value, this.#request];
    return (Object.hasOwn(variables, name) ? variables[name] : null) ?? this.#valueOf(this.#variableDefaults.get(name));
  }
}

/** That of the dearest operation. */
export function weightedCostOf(request: GraphqlRequest, model: CostModel): number {
  const pricer = new Pricer(request, model);
  return request.operations.reduce((most, operation) => Math.max(most, pricer.price(operation)), 0);
}
