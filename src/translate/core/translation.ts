import { type Fault, joinField, type Problem, type Severity } from '../../base/problem.ts';
import type { Schema, Written } from '../../base/schema.ts';
import type { Entity, Origin } from '../../model/entity.ts';
import { GENERAL_REASONS, type ObjectProblem, type Reason } from '../../model/object-problem.ts';
import type { Resource } from '../../model/resource.ts';
import type { StatusFacts } from '../../model/status-facts.ts';
import { withRegexBudget } from './budgets.ts';
import type { Checks, Environment, Lookup } from './environment.ts';
import type { Note } from './notes.ts';
import { secretsIn } from './secret-paths.ts';
import type { UpstreamRequest } from './upstream-request.ts';
import { check } from './values.ts';

export interface Output {
  entity: Entity;
  /** Where the user wrote it. Absent for one that is only implied, and whose loss to another is no news. */
  field: string | undefined;
}

export interface UpstreamUse {
  request: UpstreamRequest;
  /** Where the backend is written, if in the spec. */
  field: string | undefined;
}

export interface HeldCredential {
  plugin: string;
  key: string;
  field: string;
}

/** One towards a member of a tally. See `Lookup.tally`. */
export interface Count {
  readonly key: string;
  readonly member: string;
}

export function originOf({ kind, metadata }: Resource): Origin {
  const createdAt = Date.parse(metadata.creationTimestamp ?? '') || 0;
  return { kind, namespace: metadata.namespace, name: metadata.name, createdAt };
}

/** Whether the object may affect the traffic of every namespace. */
export function speaksForAll({ tenant, options }: Translation): boolean {
  return tenant === undefined || tenant === options.ownNamespace;
}

/** The translation of one object: what a translator reads from, and what it has found so far. */
export class Translation implements Environment {
  readonly resource: Resource;
  readonly lookup: Lookup;
  readonly checks: Checks;
  readonly options: Environment['options'];
  readonly origin: Origin;
  readonly namespace: string;
  /** The namespace that the object is confined to, under strict tenancy. */
  readonly tenant: string | undefined;

  readonly problems: ObjectProblem[] = [];
  outputs: Output[] = [];
  upstreams: UpstreamUse[] = [];
  credentials: HeldCredential[] = [];
  /** The hosts that it takes for its tenant. */
  readonly hosts: string[] = [];
  /** What it tells other objects, by key. See `Lookup.note`. */
  notes: Map<string, Note> | undefined;
  readonly counts: Count[] = [];
  /** For its status. */
  facts: StatusFacts | undefined;
  /** The first error. */
  rejection: Problem | undefined;
  /** Matches the start of each field that fails alone, such as a rule. An error anywhere else fails the whole object. */
  parts: RegExp | undefined;
  /** The first error of each part, by its field. The whole object's is under ''. */
  readonly failures = new Map<string, Fault>();
  /** Some plugins could not be built for want of another object, so this spec is not yet a good one. */
  incomplete = false;
  /** It is incomplete for want of a secret whose first fetch has not ended. */
  isWaiting = false;

  #labels: Record<string, string> | undefined;

  constructor(resource: Resource, { lookup, checks, options }: Environment) {
    this.resource = resource;
    this.lookup = lookup;
    this.checks = withRegexBudget(checks);
    this.options = options;
    this.origin = originOf(resource);
    this.namespace = resource.metadata.namespace;
    this.tenant = options.tenancy === 'strict' && this.namespace !== '' ? this.namespace : undefined;
  }

  /** The object's labels, and those with which APISIX's controller marks what it makes. */
  get labels(): Record<string, string> {
    const { kind, namespace, name } = this.origin;
    this.#labels ??= {
      ...this.resource.metadata.labels,
      'k8s/kind': kind,
      'k8s/namespace': namespace,
      'k8s/name': name,
    };
    return this.#labels;
  }

  /** A place among the entities of this object. */
  at(position: number): Origin {
    const { kind, namespace, name, createdAt } = this.origin;
    return position === 0 ? this.origin : { kind, namespace, name, createdAt, position };
  }

  report(severity: Severity, field: string, cause: string, reason: Reason = GENERAL_REASONS[severity]): void {
    const problem = { severity, field, cause, reason, scope: this.parts?.exec(field)?.[0] ?? '' };
    this.problems.push(problem);
    if (severity !== 'error') return;
    this.rejection ??= problem;
    this.failPart(problem.scope, problem);
  }

  /** Closes what is written at `part`, for an error that is already reported. */
  failPart(part: string, fault: Fault): void {
    if (!this.failures.has(part)) this.failures.set(part, fault);
  }

  /** Rejects the object, so that its last good spec serves. */
  error(field: string, cause: string, reason?: Reason): void {
    this.report('error', field, cause, reason);
  }

  /** For a missing reference that the object can serve without. */
  unresolved(field: string, cause: string, reason?: Reason): void {
    this.report('unresolved', field, cause, reason);
  }

  warn(field: string, cause: string): void {
    this.report('warning', field, cause);
  }

  errors(parent: string, faults: readonly Fault[]): void {
    for (const { field, cause } of faults) this.error(joinField(parent, field), cause);
  }

  /** Reports a reference without which plugins cannot be built, and returns the text for `closed`. */
  closeUntilResolved(field: string, cause: string): string {
    this.unresolved(field, cause);
    this.incomplete = true;
    return `${field}: ${cause}`;
  }

  /** Reports an error that no earlier spec may hide, since this one serves all the same. Returns the text for `closed`. */
  closeAsUnsupported(field: string, cause: string): string {
    this.problems.push({ severity: 'error', field, cause, reason: 'UnsupportedGuard', scope: '' });
    return `${field}: ${cause}`;
  }

  publish(key: string, note: Note): void {
    this.notes ??= new Map();
    if (!this.notes.has(key)) this.notes.set(key, note);
  }

  /** An object counts once towards a member, however often it calls this. */
  count(key: string, member: string): void {
    this.counts.push({ key, member });
  }

  /** The valid spec, or nothing once its faults are reported. */
  spec<const S extends Schema>(schema: S): Written<S> | undefined {
    const checked = check(schema, this.resource.spec);
    if (checked.ok) return checked.value;
    this.errors('spec', checked.faults);
    return undefined;
  }

  /** One part of a malformed spec, if it is valid by itself. */
  part<const S extends Schema>(schema: S, value: unknown, field: string): Written<S> | undefined {
    const checked = check(schema, value);
    if (checked.ok) return checked.value;
    // Only the first faults of the whole spec are reported.
    if (!this.failures.has(field)) this.errors(field, checked.faults);
    return undefined;
  }

  emit(entity: Entity, field?: string): void {
    const fromSecrets = secretsIn(entity.value);
    if (fromSecrets) entity.fromSecrets = fromSecrets;
    if (this.tenant !== undefined) entity.tenant = { namespace: this.tenant, isOperator: speaksForAll(this) };
    this.outputs.push({ entity, field });
  }

  /** Asks for a shared upstream, and returns its id. */
  use(request: UpstreamRequest, field?: string): string {
    this.upstreams.push({ request, field });
    return request.id;
  }
}
