/** Keeps a `ResourceCache` current. Changes that belong together reach the cache in one turn of the event loop. */
export interface Source {
  /** Resolves once the cache holds a complete first view. */
  start(): Promise<void>;
  stop(): Promise<void>;
  /** Pods are many and change often, so a source may leave them out until a subset needs their labels. */
  wantPods(namespaces: ReadonlySet<string>): Promise<void>;
}

/** A source whose first view is complete only with those of the others. */
export function combineSources(source: Source, ...others: Pick<Source, 'start' | 'stop'>[]): Source {
  return {
    start: async () => void (await Promise.all([source, ...others].map((one) => one.start()))),
    stop: async () => void (await Promise.all([source, ...others].map((one) => one.stop()))),
    wantPods: (namespaces) => source.wantPods(namespaces),
  };
}
