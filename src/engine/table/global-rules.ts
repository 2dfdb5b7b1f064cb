import { bySeniority, type Entity } from '../../model/entity.ts';
import { countsInGroup } from '../../model/listener.ts';
import { buildChain, type Chain } from '../plugins/chain.ts';
import type { PluginGroup } from '../plugins/instance.ts';
import type { Owner } from './owners.ts';

interface Globals {
  /** Oldest first. */
  readonly groups: readonly PluginGroup[];
  /** For routes that have no plugins of their own. */
  readonly chain: Chain;
}

/** The global rules that count in each group of listeners. */
export class GlobalRules {
  readonly #rules: ReadonlyMap<string, Owner>;
  readonly #byGroup = new Map<string, Globals>();

  constructor(rules: ReadonlyMap<string, Owner>) {
    this.#rules = rules;
  }

  /** Call it when a rule or a listener has changed. */
  forget(): void {
    this.#byGroup.clear();
  }

  of(group: string): Globals {
    let globals = this.#byGroup.get(group);
    if (globals === undefined) {
      const counts = (rule: Entity): boolean => rule.kind === 'global_rules' && countsInGroup(rule.value, group);
      const groups = [...this.#rules.values()]
        .filter(({ entity }) => counts(entity))
        .sort((a, b) => bySeniority(a.entity, b.entity))
        .map(({ plugins }) => plugins);
      globals = { groups, chain: buildChain({ globals: groups, route: [] }) };
      this.#byGroup.set(group, globals);
    }
    return globals;
  }
}
