/** What is wrong with one field. `field` is a path such as `spec.http[0].name`, or empty for the whole value. */
export interface Fault {
  field: string;
  cause: string;
}

/**
 * - `error`: the object is rejected.
 * - `unresolved`: the object is accepted, but something that it refers to is missing or unusable.
 * - `warning`: the object serves, but not quite as written.
 */
export type Severity = 'error' | 'unresolved' | 'warning';

export interface Problem extends Fault {
  severity: Severity;
}

export function joinField(parent: string, child: string): string {
  if (parent === '' || child === '') return parent + child;
  return child.startsWith('[') ? parent + child : `${parent}.${child}`;
}

/** The same faults, as seen from the value that holds theirs at `parent`. */
export function under<F extends Fault>(parent: string, faults: readonly F[]): F[] {
  return faults.map((fault) => ({ ...fault, field: joinField(parent, fault.field) }));
}

export function describeFault({ field, cause }: Fault): string {
  return field === '' ? cause : `${field}: ${cause}`;
}
