// PUT, POST, PATCH and DELETE.

import { randomInt } from 'node:crypto';
import { MAX_DEPTH } from '../../base/bounds.ts';
import type { JsonObject } from '../../base/json.ts';
import { PARENT_KINDS } from '../../model/entity.ts';
import { redact } from '../redact.ts';
import type { Identity, StoredObject } from '../store/record.ts';
import type { Entry } from '../store/store.ts';
import { checkJson, objectOf } from './body.ts';
import { bindDecoration } from './cost-decorations.ts';
import { isInFile, refuseDeclared } from './declared.ts';
import { describe, identityOf, keyOf, RULES, type Target } from './kinds.ts';
import type { AdminParts } from './parts.ts';
import { mergePatch, replaceMember } from './patch.ts';
import { findUser } from './references.ts';
import { keyNotFound, Refusal, type Reply, StateRefusal } from './reply.ts';
import { restoreSecrets } from './restore.ts';
import type { Transactions } from './transactions.ts';
import { checkProto, judge } from './validation.ts';
import { enforceWriteRules } from './write-rules.ts';

const LONGEST_TTL = 9_000_000_000;

const now = (): number => Math.floor(Date.now() / 1000);

/** In milliseconds. */
function ttlOf(query: URLSearchParams): number | undefined {
  const text = query.get('ttl');
  if (text === null) return undefined;
  if (Number(text) > 0 && Number(text) <= LONGEST_TTL) return Number(text) * 1000;
  throw new Refusal(400, `invalid argument ttl: should be a number of seconds above 0, up to ${LONGEST_TTL}`);
}

function newValue(body: unknown): JsonObject {
  if (body === undefined) throw new Refusal(400, 'missing configurations');
  const value = objectOf(body);
  const forbidden = ['create_time', 'update_time'].find((field) => value[field] !== undefined);
  if (forbidden) throw new Refusal(400, `the property is forbidden: ${forbidden}`);
  return value;
}

/** A secret manager's id is `MANAGER/ID`, of which the value may have all, the last part, or nothing. */
function identifyManager(target: Target, value: JsonObject): [Identity, JsonObject] {
  const written = value.id === undefined ? undefined : String(value.id).replace(`${target.manager}/`, '');
  const name = target.name ?? written;
  if (target.manager === undefined || name === undefined) throw new Refusal(400, 'no secret id');
  if ((written ?? name) !== name) throw new Refusal(400, 'wrong secret id: the path has another');
  const identity = identityOf(target, name);
  return [identity, { ...value, id: identity.id }];
}

/** The id that the path and the value agree on, and the value with it. */
function identify(target: Target, value: JsonObject): [Identity, JsonObject] {
  if (target.kind === 'secrets') return identifyManager(target, value);
  const [field, noun] =
    target.kind === 'consumers' ? ['username', 'username'] : ['id', `${RULES[target.kind].singular} id`];
  const written = value[field] ?? undefined;
  const id = target.name ?? written;
  if (id === undefined) throw new Refusal(400, `missing ${noun}`);
  const textOf = (one: unknown): unknown => (Number.isSafeInteger(one) ? String(one) : one);
  const name = textOf(id);
  if (typeof name !== 'string' || name === '') throw new Refusal(400, `wrong ${noun}: must be a string or an integer`);
  if (written !== undefined && textOf(written) !== name) throw new Refusal(400, `wrong ${noun}: the path has another`);
  return [identityOf(target, name), { ...value, [field]: id }];
}

function refuseForeign(identity: Identity, entry: Entry | undefined): void {
  if (entry?.fault?.type !== 'foreign') return;
  throw new StateRefusal(409, `${describe(identity)} ${entry.fault.cause}; only DELETE with force=true changes it`);
}

export class Writes {
  readonly #parts: AdminParts;
  readonly #transactions: Transactions;

  constructor(parts: AdminParts, transactions: Transactions) {
    this.#parts = parts;
    this.#transactions = transactions;
  }

  async put(target: Target, body: unknown, query: URLSearchParams): Promise<Reply> {
    const { store } = this.#parts;
    const ttl = ttlOf(query);
    const [identity, value] = identify(target, newValue(body));
    if (target.kind === 'protos') await checkProto(value);
    return this.#transactions.run(identity, async () => {
      refuseDeclared(this.#parts, identity);
      this.#requireParent(target);
      const entry = store.get(identity);
      refuseForeign(identity, entry);
      const times = { create_time: entry?.object?.value.create_time ?? now(), update_time: now() };
      return this.#save(identity, target.kind === 'plugin_metadata' ? value : { ...value, ...times }, entry, ttl);
    });
  }

  post(target: Target, body: unknown, query: URLSearchParams): Promise<Reply> {
    if (target.name !== undefined || newValue(body).id !== undefined) {
      throw new Refusal(400, `wrong ${RULES[target.kind].singular} id, do not need it`);
    }
    // Twenty digits that sort by time, as APISIX's do. The random ones keep replicas apart.
    let name: string;
    do name = `${Date.now()}${randomInt(1_000_000, 10_000_000)}`;
    while (this.#parts.store.get(identityOf(target, name)));
    return this.put({ ...target, name }, body, query);
  }

  patch(target: Target, identity: Identity, body: unknown, query: URLSearchParams): Promise<Reply> {
    const { subPath } = target;
    const ttl = ttlOf(query);
    if (body === undefined) throw new Refusal(400, 'missing new configuration');
    if (subPath.length > MAX_DEPTH) throw new Refusal(400, `invalid sub-path: it has more than ${MAX_DEPTH} steps`);
    const apply = (stored: JsonObject): JsonObject => {
      const value = { ...stored, update_time: now() };
      if (subPath.length > 0) return replaceMember(value, subPath, body);
      return mergePatch(value, objectOf(body));
    };
    return this.#transactions.run(identity, async () => {
      refuseDeclared(this.#parts, identity);
      const entry = this.#parts.store.get(identity);
      refuseForeign(identity, entry);
      if (!entry?.object) throw keyNotFound();
      if (entry.fault) throw new StateRefusal(409, `${describe(identity)} ${entry.fault.cause}; PUT replaces it`);
      const [, value] = identify(target, apply(entry.object.value));
      checkJson(value);
      if (identity.kind === 'graphql_cost_decorations' && String(value.service_id) !== target.owner)
        throw new Refusal(400, 'service_id can not be patched');
      return this.#save(identity, value, entry, ttl);
    });
  }

  delete(identity: Identity, query: URLSearchParams): Promise<Reply> {
    const { store } = this.#parts;
    const isForced = query.get('force') === 'true';
    return this.#transactions.run(identity, async () => {
      const entry = store.get(identity);
      if (!entry || entry.object?.configs) refuseDeclared(this.#parts, identity);
      if (!entry) throw keyNotFound();
      // When a file shadows this object, references to its id use the file's object.
      const isHidden = isInFile(this.#parts, identity);
      if (!isForced) refuseForeign(identity, entry);
      const user = isForced || isHidden ? undefined : findUser(this.#parts, identity);
      if (user) {
        const noun = RULES[identity.kind].singular.replace('_', ' ');
        throw new StateRefusal(400, `can not delete this ${noun}, ${describe(user)} is still using it now`);
      }
      if (!isHidden) await this.#removeChildren(identity);
      await store.remove(entry);
      return { status: 200, body: { key: keyOf(identity), deleted: '1' } };
    });
  }

  /** Writes again each object whose secret values are in clear, or under a key that is not the first. */
  async reencrypt(): Promise<Reply> {
    const { store } = this.#parts;
    if (store.keyring.isEmpty) throw new Refusal(400, 'no keyring is configured');
    await store.catchUp();
    let rewritten = 0;
    for (const { object: identity } of store.entries().filter((entry) => store.needsSealing(entry))) {
      if (!identity) continue;
      await this.#transactions.run(identity, async () => {
        const entry = store.get(identity);
        if (!entry?.object || !store.needsSealing(entry)) return;
        await store.put(entry.object, entry);
        rewritten++;
      });
    }
    return { status: 200, body: { rewritten, unreadable: store.entries().filter(({ fault }) => fault).length } };
  }

  #requireParent({ kind: child, owner: id }: Target): void {
    const kind = PARENT_KINDS.get(child);
    if (kind === undefined || id === undefined) return;
    if (this.#parts.store.get({ kind, id }) || isInFile(this.#parts, { kind, id })) return;
    refuseDeclared(this.#parts, { kind, id });
    throw new StateRefusal(404, `${RULES[kind].singular} not found`);
  }

  async #removeChildren({ kind, id }: Identity): Promise<void> {
    if (![...PARENT_KINDS.values()].some((parent) => parent === kind)) return;
    const { store } = this.#parts;
    for (const entry of store.entries()) {
      const { object, fault } = entry;
      const isOwned = object && PARENT_KINDS.get(object.kind) === kind && object.id.startsWith(`${id}/`);
      if (isOwned && fault?.type !== 'foreign') await store.remove(entry);
    }
  }

  async #save(
    identity: Identity,
    value: JsonObject,
    entry: Entry | undefined,
    ttl: number | undefined,
  ): Promise<Reply> {
    const { store, catalog } = this.#parts;
    const modifiedIndex = store.nextIndex();
    const written: StoredObject = {
      ...identity,
      createdIndex: entry?.object?.createdIndex ?? modifiedIndex,
      modifiedIndex,
      expiresAt: ttl === undefined ? undefined : Date.now() + ttl,
      value: identity.kind === 'graphql_cost_decorations' ? bindDecoration(this.#parts, identity, value) : value,
    };
    const object = restoreSecrets(this.#parts, written, entry?.object?.value);
    const warnings = judge(this.#parts, object, true);
    enforceWriteRules(this.#parts, object, entry?.object);
    // Credentials left by an expired consumer of this name must not authenticate as the new one.
    if (!entry) await this.#removeChildren(identity);
    await store.put(object, entry);
    const shown = { key: keyOf(identity), value: redact(object, catalog) };
    return { status: entry ? 200 : 201, body: warnings.length > 0 ? { ...shown, warnings } : shown };
  }
}
