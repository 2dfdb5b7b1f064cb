/** What the build has noted of an object, so that code can look it over without loading its module. */
export interface Outline {
  /** Short plain values, such as a plugin's name and priority. */
  values: Record<string, unknown>;
  functions: readonly string[];
  /** Objects of functions, by the names in each. */
  tables: Record<string, readonly string[]>;
  /** Members that are read from the real object, such as schemas. */
  others: readonly string[];
}

function forwarders(names: readonly string[], owner: () => object): Record<string, unknown> {
  const forward = (name: string, args: unknown[]): unknown => Reflect.apply(Reflect.get(owner(), name), owner(), args);
  return Object.fromEntries(names.map((name) => [name, (...args: unknown[]) => forward(name, args)]));
}

/** Stands for the object that `load` gives, and calls `load` only when the outline does not suffice. */
export function defer({ values, functions, tables, others }: Outline, load: () => object): object {
  let loaded: object | undefined;
  const real = (): object => {
    loaded ??= load();
    return loaded;
  };
  const standIn = { ...values, ...forwarders(functions, real) };
  for (const [name, members] of Object.entries(tables))
    standIn[name] = forwarders(members, () => Reflect.get(real(), name));
  for (const name of others)
    Object.defineProperty(standIn, name, { enumerable: true, get: () => Reflect.get(real(), name) });
  return standIn;
}
