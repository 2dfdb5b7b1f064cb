// All that Portico knows of one kind. Sources, the reconciler, the status writer, the webhook, the dashboard and the
// generators of CRDs and RBAC read these, and name no kind themselves.

import type { JsonObject } from '../base/json.ts';
import type { Problem } from '../base/problem.ts';
import type { Schema } from '../base/schema.ts';
import type { Shape, WatchedKind } from '../model/api-kind.ts';
import type { Resource } from '../model/resource.ts';
import type { Index } from '../translate/core/environment.ts';
import type { TranslationOptions } from '../translate/core/options.ts';
import type { Translator } from '../translate/core/translate.ts';
import type { StatusFormat } from './status/format.ts';

/** What a kind of any source has, standalone items too. */
export interface KindBehaviour {
  /** Absent for a kind that others only refer to. */
  readonly translator?: Translator;
  /** The ways in which translators find its objects, other than by name. */
  readonly indexes?: readonly Index[];
  /** What its objects are for, as the dashboard and `explain` group them. */
  readonly role?: 'route' | 'listener' | 'upstream' | 'consumer' | 'certificate' | 'global-rule';
}

/** The flags that decide what is watched. */
export interface WatchOptions extends Pick<TranslationOptions, 'gatewayApi'> {
  /** Not only those with one of Portico's labels. */
  allConfigMaps?: boolean;
}

export interface Selector {
  labelSelector?: string;
  fieldSelector?: string;
}

export interface PrinterColumn {
  name: string;
  jsonPath: string;
  /** Shown only with `-o wide`. */
  isWide?: boolean;
}

export interface KindDescriptor extends WatchedKind, KindBehaviour {
  /**
   * What may be absent without holding up readiness. `crd`: its CRD. `crd-or-rights`: the right to list it too, which
   * any kind needs that the last release's Role does not cover.
   */
  readonly mayLack?: 'crd' | 'crd-or-rights';
  /** One watch for each, so none if it is not watched. Without this, one watch of all its objects. */
  selectors?(options: WatchOptions): Selector[];
  /** Further watches, which start with the first object that needs them. They may keep less than the others. */
  readonly onDemand?: {
    isNeededBy(resource: Resource): boolean;
    selectors(options: WatchOptions): Selector[];
    keep?: Shape;
  };
  /** With one, its objects get a status and Events, and the webhook checks them. */
  readonly status?: StatusFormat;
  /** Another project's CRD of this kind has no status, so a write that gets 404 is no failure. */
  readonly mayLackStatus?: boolean;
  /** For a kind whose CRD Portico ships. */
  readonly crd?: { spec: Schema; shortName?: string; columns?: readonly PrinterColumn[] };
  /** What the API server would do with an object, for one that is read from a file. */
  readonly inFiles?: {
    /** The known members of the object (''), and of those of its fields that `keep` narrows. */
    fields?: Readonly<Record<string, readonly string[]>>;
    /** False for an object that the selectors leave out. */
    isWanted?(object: JsonObject): boolean;
    normalise?(object: JsonObject): Problem[];
    /** An object whose annotations are malformed is then closed, not dropped. */
    annotationsMayGuard?: boolean;
  };
}
