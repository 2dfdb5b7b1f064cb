// Strict tenancy as plugins are built. Translation checks what a plugin declares; this holds whatever it declares.

import { isObject } from '../../base/json.ts';
import { AIMS_AT_LOCAL, aimsAtLocal, localFields, localFieldsOfUpstream } from '../../base/local-targets.ts';
import type { Entity } from '../../model/entity.ts';
import { findFields, mapFields } from '../../model/plugin-references.ts';
import type { Upstream } from '../../model/upstream.ts';
import type { Plugin } from '../../sdk/plugin.ts';

/** Limiters that predate `sharedKeyFields` rely on having their `group` confined. */
const sharedKeyFieldsOf = ({ name, sharedKeyFields }: Plugin): readonly string[] =>
  sharedKeyFields ?? (/(?<!de)limit/.test(name) ? ['group'] : []);

/** Gives a tenant's shared keys names that no other tenant can write. */
export function withOwnKeys(plugin: Plugin, config: unknown, { tenant }: Entity): unknown {
  if (tenant === undefined) return config;
  return mapFields(config, sharedKeyFieldsOf(plugin), '', (key) =>
    typeof key === 'string' ? `${tenant.namespace}/${key}` : key,
  );
}

function textsIn(value: unknown): string[] {
  if (Array.isArray(value)) return value.flatMap(textsIn);
  if (isObject(value)) return [...Object.keys(value), ...Object.values(value).flatMap(textsIn)];
  return typeof value === 'string' ? [value] : [];
}

function holds(value: unknown, id: string): boolean {
  if (typeof value !== 'object' || value === null) return String(value) === id;
  return Object.entries(value).some(([key, held]) => (key === id && !Array.isArray(value)) || holds(held, id));
}

const EMPTY_OR_PATH = /^(\/(?![/\\])|$)/;
/** What is made from a namespaced object has an id such as `Service/shop/web:80`. An item's id has no slash. */
const NAMESPACED_ID = /^[A-Z]\w*\/([^/]+)\//;

/**
 * What one configuration of a tenant's may reach. Another namespace is always closed to it. The operator's items and
 * local addresses are closed if the tenant names them, and open if the plugin's own code or attributes do.
 */
export class Confinement {
  readonly #namespace: string;
  readonly #written: unknown;
  /** Translation has checked these, or chosen them. */
  readonly #declaredIds: Set<string>;
  #namesLocal: boolean | undefined;

  constructor(namespace: string, plugin: Plugin, written: unknown) {
    this.#namespace = namespace;
    // Those in place have been checked too, and may hold the addresses of pods by now.
    this.#written = mapFields(written, plugin.references?.upstreams, '', () => undefined);
    this.#declaredIds = new Set(findFields(written, plugin.references?.upstreamIds).map(([id]) => String(id)));
  }

  mayReadProto(id: string): boolean {
    return id.includes('/') ? id.startsWith(`${this.#namespace}/`) : !holds(this.#written, id);
  }

  /** Throws if it is out of bounds. */
  checkUpstream(given: string | number | Upstream): void {
    if (typeof given !== 'object') {
      if (!this.#declaredIds.has(String(given)) || String(given).includes('/'))
        this.#checkId('upstream', String(given));
      return;
    }
    const certificate = given.tls?.client_cert_id;
    if (certificate !== undefined) this.#checkId('certificate', String(certificate));
    this.#checkLocal(localFieldsOfUpstream(given, 'upstream'));
  }

  /** Throws if it is out of bounds. */
  checkNested({ name, addressFields = [] }: Plugin, config: unknown): void {
    this.#checkLocal(addressFields.flatMap((path) => localFields(config, path.split('.'), name)));
  }

  #checkId(what: string, id: string): void {
    const isAllowed = id.includes('/') ? NAMESPACED_ID.exec(id)?.[1] === this.#namespace : !holds(this.#written, id);
    if (!isAllowed) throw new Error(`under strict tenancy, the ${what} must be one of namespace ${this.#namespace}`);
  }

  #checkLocal([field]: string[]): void {
    if (field === undefined) return;
    this.#namesLocal ??= textsIn(this.#written).some((text) => !EMPTY_OR_PATH.test(text) && aimsAtLocal(text));
    if (this.#namesLocal) throw new Error(`${field}: ${AIMS_AT_LOCAL}`);
  }
}
