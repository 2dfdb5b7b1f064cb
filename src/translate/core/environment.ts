// What a translation may consult. The controller supplies it, and records each look to know what to redo.

import type { Fault, Problem } from '../../base/problem.ts';
import type { ServiceRequest } from '../../model/discovery.ts';
import type { Origin } from '../../model/entity.ts';
import type { PluginReferences } from '../../model/plugin-references.ts';
import type { Remote } from '../../model/remote.ts';
import type { Resource } from '../../model/resource.ts';
import type { SecretRequest } from '../../model/secret-manager.ts';
import type { UpstreamNode } from '../../model/upstream.ts';
import type { Note } from './notes.ts';
import type { TranslationOptions } from './options.ts';

/** `broken`: the object is ours, but what serves of it is closed or withheld. */
export type Availability = 'usable' | 'broken' | 'missing';

/** Finds objects by something other than their names. The descriptors of their kinds list it. */
export interface Index {
  readonly name: string;
  keysOf(resource: Resource): readonly string[];
}

/** Whether an object is ours. A routing object that is not says why, for `check` and `explain`. */
export type Ownership = boolean | { passedOver: string };

export interface Lookup {
  /** The current object, as it is written, whether or not it is valid or ours. */
  resource(kind: string, namespace: string, name: string): Resource | undefined;
  /** The same, for a reader that is to be translated again when only the status changes. */
  withStatus(kind: string, namespace: string, name: string): Resource | undefined;
  /** The current objects under one key of an index, by kind, namespace and name. */
  find(index: Index, key: string): Resource[];
  /** What the oldest object that has a note under this key says, in the version of it that serves. */
  note(key: string): Note | undefined;
  /** How many objects count towards each member of this key, in the versions of them that serve. */
  tally(key: string): ReadonlyMap<string, number>;
  availability(kind: string, namespace: string, name: string): Availability;
  /** The version of one of our objects that is in force: the last good one, if the current one is rejected. */
  inForce(kind: string, namespace: string, name: string): Resource | undefined;
  /** Another namespace that holds this host, or one that overlaps it. */
  conflictingNamespace(host: string, namespace: string): string | undefined;
  /** Another object that is already the consumer with this name. */
  usernameHolder(username: string): Origin | undefined;
  /** Whether the clock has reached this moment, in milliseconds since 1970. */
  hasPassed(moment: number): boolean;
  /** Asking for either of these has it fetched, and kept current. */
  secret(request: SecretRequest): Remote<string>;
  nodes(request: ServiceRequest): Remote<UpstreamNode[]>;
}

/** On a consumer, an auth plugin's configuration is a credential. */
export type PluginPlacement = 'route' | 'stream' | 'consumer' | 'metadata';

export interface PluginFacts {
  readonly type?: 'auth';
  readonly controlsAccess?: boolean;
  readonly addressFields?: readonly string[];
  readonly references?: PluginReferences;
}

export interface CheckedPlugin {
  problems: Problem[];
  /** With its defaults filled in, if it is valid. */
  config?: unknown;
  /** What tells this credential from all others, if it is one. */
  credentialKey?: string;
}

/** The checks that need the SDK or the installed plugins. Fields are relative to the value that is checked. */
export interface Checks {
  plugin(name: string, config: unknown, placement: PluginPlacement): CheckedPlugin;
  pluginFacts(name: string): PluginFacts | undefined;
  pluginNames(): string[];
  /** The public endpoints that a tenant may expose. */
  tenantEndpoints(): string[];
  /** Whether a plugin that has been removed controlled access. */
  wasGuard(name: string): boolean;
  /** A running total of what repeats add to the regexes that these checks have met. */
  regexElements(): number;
  condition(vars: unknown[]): Fault[];
  /** Each of these returns the cause, if there is a fault. */
  regex(pattern: string): string | undefined;
  address(addressOrRange: string): string | undefined;
  /** Whether it is built in. */
  hasVariable(name: string): boolean;
  filterFunction(source: string): string | undefined;
  routeScript(source: string): string | undefined;
  /** The value of an `$env://` outside a plugin, where only the operator can write one. */
  variable(reference: string): { value: string } | { cause: string };
}

export interface Environment {
  readonly lookup: Lookup;
  readonly checks: Checks;
  readonly options: TranslationOptions;
}
