// `/configs`: a whole standalone document at once, as APISIX's ingress controller and ADC send it.
import { isDeepStrictEqual } from 'node:util';
import type { JsonObject } from '../../base/json.ts';
import { type EntityKind, PARENT_KINDS } from '../../model/entity.ts';
import { SECTIONS } from '../../sources/files/standalone.ts';
import type { ConfigsState } from '../store/configs-record.ts';
import { cacheKeyOf } from '../store/publisher.ts';
import type { StoredObject } from '../store/record.ts';
import { type ConfigsDocument, readConfigsDocument, versionKeyOf } from './configs-document.ts';
import { isInFile } from './declared.ts';
import { describe } from './kinds.ts';
import type { AdminParts } from './parts.ts';
import { shownValue } from './reads.ts';
import { Refusal, type Reply, StateRefusal } from './reply.ts';
import type { Transactions } from './transactions.ts';

const WRITES_AT_ONCE = 16;
const LONGEST_DIGEST = 1024;
/** Written last and removed first, so that none is served without the guards and backends that came with it. */
const ROUTE_KINDS: readonly EntityKind[] = ['routes', 'stream_routes'];

const sectionOf = ({ kind }: StoredObject): string => PARENT_KINDS.get(kind) ?? kind;
const isRoute = ({ kind }: StoredObject): boolean => ROUTE_KINDS.includes(kind);

function headersOf(state: ConfigsState | undefined): Record<string, string | number> {
  return state ? { 'X-Digest': state.digest, 'X-Last-Modified': state.modifiedAt } : {};
}

function heldObjects({ store }: AdminParts): StoredObject[] {
  return store.entries().flatMap(({ object }) => (object?.configs ? [object] : []));
}

/** Waits for all, so that a write which failed is not tried again while another is still under way. */
async function inBatches(objects: StoredObject[], write: (object: StoredObject) => Promise<void>): Promise<void> {
  for (let at = 0; at < objects.length; at += WRITES_AT_ONCE) {
    const results = await Promise.allSettled(objects.slice(at, at + WRITES_AT_ONCE).map(write));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }
}

function nextVersions({ versions }: ConfigsDocument, state: ConfigsState | undefined): Record<string, number> {
  const entries = SECTIONS.map((section) => {
    const present = state?.versions[section] ?? 0;
    const next = versions.get(section) ?? present + 1;
    if (next < present)
      throw new Refusal(400, `${versionKeyOf(section)} must be greater than or equal to (${present})`);
    return [section, next];
  });
  return Object.fromEntries(entries);
}

async function replaceObjects(parts: AdminParts, wanted: StoredObject[], held: StoredObject[]): Promise<void> {
  const { store } = parts;
  const changed = wanted.filter((object) => {
    const { object: stored, fault } = store.get(object) ?? {};
    if (isInFile(parts, object))
      throw new Refusal(409, `${describe(object)} is read-only: it comes from a manifest file`);
    if (fault?.type === 'foreign') throw new StateRefusal(409, `${describe(object)} ${fault.cause}`);
    return fault || !isDeepStrictEqual([stored?.value, stored?.configs], [object.value, object.configs]);
  });
  const kept = new Set(wanted.map(cacheKeyOf));
  const gone = held.filter((object) => !kept.has(cacheKeyOf(object)));
  const put = (object: StoredObject): Promise<void> => store.put(object, store.get(object));
  const remove = async (object: StoredObject): Promise<void> => {
    const entry = store.get(object);
    if (entry) await store.remove(entry);
  };
  const isOther = (object: StoredObject): boolean => !isRoute(object);
  await inBatches(changed.filter(isOther), put);
  await inBatches(changed.filter(isRoute), put);
  await inBatches(gone.filter(isRoute), remove);
  await inBatches(gone.filter(isOther), remove);
}

export async function putConfigs(
  parts: AdminParts,
  transactions: Transactions,
  body: unknown,
  digest: unknown,
): Promise<Reply> {
  if (typeof digest !== 'string' || digest === '') throw new Refusal(400, 'missing digest header');
  if (digest.length > LONGEST_DIGEST) throw new Refusal(400, `X-Digest has at most ${LONGEST_DIGEST} characters`);
  const { store } = parts;
  return transactions.run(undefined, async () => {
    await store.catchUp();
    const record = store.configs;
    if (record?.state?.digest === digest) return { status: 204 };
    const document = readConfigsDocument(parts, body);
    const [first] = document.errors;
    if (first) throw new Refusal(400, first.error, { error_msg: first.error, errors: document.errors });
    const versions = nextVersions(document, record?.state);
    const isRenewed = (object: StoredObject): boolean =>
      versions[sectionOf(object)] !== (record?.state?.versions[sectionOf(object)] ?? 0);
    await replaceObjects(parts, document.objects.filter(isRenewed), heldObjects(parts).filter(isRenewed));
    // Last, so that a PUT which was cut short is not taken for done when it is sent again.
    const state = { digest, modifiedAt: Math.floor(Date.now() / 1000), versions };
    await store.putConfigs(state, record?.revision);
    const { warnings } = document;
    return { status: 202, headers: headersOf(state), body: warnings.length > 0 ? { warnings } : undefined };
  });
}

export function headConfigs({ store }: AdminParts): Reply {
  return { status: 200, headers: headersOf(store.configs?.state) };
}

export function getConfigs(parts: AdminParts, showsSecrets: boolean): Reply {
  const state = parts.store.configs?.state;
  const held = heldObjects(parts).sort((a, b) => a.createdIndex - b.createdIndex || (a.id < b.id ? -1 : 1));
  const body: JsonObject = headersOf(state);
  for (const section of SECTIONS) {
    body[versionKeyOf(section)] = state?.versions[section] ?? 0;
    const items = held.filter((object) => sectionOf(object) === section);
    if (items.length > 0)
      body[section] = items.map((one) => ({ ...shownValue(parts, one, showsSecrets), ...one.configs }));
  }
  return { status: 200, headers: headersOf(state), body };
}

export function validateConfigs(parts: AdminParts, body: unknown): Reply {
  const { errors, warnings } = readConfigsDocument(parts, body);
  if (errors.length > 0) return { status: 400, body: { error_msg: 'Configuration validation failed', errors } };
  return { status: 200, body: warnings.length > 0 ? { warnings } : {} };
}
