// A kind as the API server knows it. src/kinds/ has the kinds themselves.

export interface KindInfo {
  /** Empty for the core group. */
  readonly group: string;
  readonly version: string;
  readonly kind: string;
  readonly plural: string;
  readonly scope: 'Namespaced' | 'Cluster';
}

/** `true` keeps a value whole. A shape applies to each item of a list. */
export interface Shape {
  readonly [field: string]: true | Shape;
}

/** A kind that Portico lists and watches. */
export interface WatchedKind extends KindInfo {
  /** Versions with the same fields, newest first. They are read from files, and where the server lacks `version`. */
  readonly olderVersions?: readonly string[];
  /** The fields to keep, besides the name and the labels. */
  readonly keep: Shape;
  /** `identity` adds the uid, version and age to those, and `all` the generation and annotations too. */
  readonly keepMetadata: 'labels' | 'identity' | 'all';
  /** The one annotation that `identity` keeps. */
  readonly keepAnnotation?: string;
}

export function apiVersionOf({ group, version }: Pick<KindInfo, 'group' | 'version'>): string {
  return group === '' ? version : `${group}/${version}`;
}

/** Newest first. */
export function versionsOf(kind: WatchedKind): WatchedKind[] {
  return [kind, ...(kind.olderVersions ?? []).map((version) => ({ ...kind, version }))];
}
