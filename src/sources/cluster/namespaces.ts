// Which of the named namespaces are served. One that is deleted takes its Role with it, and then answers only 403.
import type { KindDescriptor } from '../../kinds/descriptor.ts';

/** What the last list of a watch showed. */
export type Access = 'unknown' | 'listed' | 'forbidden' | 'not installed';

export interface WatchView {
  kind: KindDescriptor;
  access: Access;
  isEmpty: boolean;
}

export interface NamespacePolicy {
  /** Those that hold guards for the others, and so are never left out. */
  vital: readonly string[];
  /** No other namespace can hold a guard for the rest, as under strict tenancy. */
  areConfined: boolean;
}

interface GateParts extends NamespacePolicy {
  namespaces: readonly string[];
  /** How long a refusal must last. An API server that is starting may refuse for a moment. */
  graceMs: number;
  watchesOf(namespace: string): WatchView[];
  /** Asks the API server afresh, since an open watch outlives its right. */
  mayList(kind: KindDescriptor, namespace: string): Promise<boolean>;
  onLeftOut(namespace: string): void;
  onTakenBack(namespace: string): void;
}

const isKnown = ({ access }: WatchView): boolean => access === 'listed' || access === 'not installed';

/** False where the namespace is seen to live on, or its routes can be read but its global rules cannot. */
function looksDeleted(watches: readonly WatchView[]): boolean {
  const listed = watches.filter(({ access }) => access === 'listed');
  const hidesGlobalRules =
    watches.some(({ kind, access }) => kind.role === 'global-rule' && access === 'forbidden') &&
    listed.some(({ kind }) => kind.role === 'route');
  return !hidesGlobalRules && listed.every(({ isEmpty }) => isEmpty);
}

/** A namespace is served whole or not at all, so that no route serves without the objects that guard it. */
export class NamespaceGate {
  readonly #parts: GateParts;
  readonly #leftOut = new Set<string>();
  readonly #suspects = new Map<string, NodeJS.Timeout>();

  constructor(parts: GateParts) {
    this.#parts = parts;
  }

  isLeftOut(namespace: string | undefined): boolean {
    return namespace !== undefined && this.#leftOut.has(namespace);
  }

  /** Call it after each list in the namespace, failed or not. A list that is refused is soon tried again. */
  review(namespace: string): void {
    const { watchesOf, onTakenBack, graceMs } = this.#parts;
    if (this.#leftOut.has(namespace)) {
      if (!watchesOf(namespace).every(isKnown)) return;
      this.#leftOut.delete(namespace);
      onTakenBack(namespace);
    } else if (!this.#groundsAgainst(namespace)) this.#acquit(namespace);
    else if (!this.#suspects.has(namespace)) {
      this.#suspects.set(
        namespace,
        setTimeout(() => this.#confirm(namespace), graceMs),
      );
    }
  }

  stop(): void {
    for (const namespace of this.#suspects.keys()) this.#acquit(namespace);
  }

  #acquit(namespace: string): void {
    clearTimeout(this.#suspects.get(namespace));
    this.#suspects.delete(namespace);
  }

  /** A kind that is forbidden here, and a namespace that can be read whole. With none, the fault is Portico's own. */
  #groundsAgainst(namespace: string): { kind: KindDescriptor; witness: string } | undefined {
    const { namespaces, vital, areConfined, watchesOf } = this.#parts;
    const watches = watchesOf(namespace);
    const forbidden = watches.find(({ access }) => access === 'forbidden');
    if (!forbidden || vital.includes(namespace) || watches.some(({ access }) => access === 'unknown')) return undefined;
    if (!areConfined && !looksDeleted(watches)) return undefined;
    const witness = namespaces.find((other) => watchesOf(other).every(isKnown));
    return witness === undefined ? undefined : { kind: forbidden.kind, witness };
  }

  async #confirm(namespace: string): Promise<void> {
    const suspicion = this.#suspects.get(namespace);
    const grounds = this.#groundsAgainst(namespace);
    const isAlone = grounds !== undefined && (await this.#parts.mayList(grounds.kind, grounds.witness));
    if (this.#suspects.get(namespace) !== suspicion) return;
    this.#acquit(namespace);
    if (!isAlone || !this.#groundsAgainst(namespace)) return;
    this.#leftOut.add(namespace);
    this.#parts.onLeftOut(namespace);
  }
}
