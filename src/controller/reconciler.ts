// Keeps the model in step with the cache, translating only what a change can affect.

import { type Logger, SILENT } from '../base/logger.ts';
import type { PluginCatalog } from '../catalog/catalog.ts';
import { behaviourOf } from '../kinds/index.ts';
import type { ServiceRequest } from '../model/discovery.ts';
import { bySeniority, type Change, type Entity } from '../model/entity.ts';
import type { ObjectProblem } from '../model/object-problem.ts';
import type { OpenFetch, RemoteRequest } from '../model/remote.ts';
import { keyOf, type Resource } from '../model/resource.ts';
import type { SecretRequest } from '../model/secret-manager.ts';
import { NO_STATE, type State } from '../model/state.ts';
import type { UpstreamNode } from '../model/upstream.ts';
import { ResourceCache } from '../sources/cache.ts';
import { buildUpstream, upstreamEntity } from '../translate/core/backends/build.ts';
import { DEFAULT_CERTIFICATE_FLAG } from '../translate/core/certificates/default.ts';
import type { Environment } from '../translate/core/environment.ts';
import type { TranslationOptions } from '../translate/core/options.ts';
import { STAGE_COUNT } from '../translate/core/translate.ts';
import { originOf } from '../translate/core/translation.ts';
import { DEFAULT_BACKEND_FLAG } from '../translate/ingress/nginx/default-backend.ts';
import { isSame } from './reconcile/change-set.ts';
import { createChecks } from './reconcile/checks.ts';
import { ContestedHosts } from './reconcile/contested-hosts.ts';
import { Dependencies, topics } from './reconcile/dependencies.ts';
import { LastGoodSpecs } from './reconcile/last-good.ts';
import { type Remotes, TrackingLookup } from './reconcile/lookup.ts';
import { bounded, decide, isWhole } from './reconcile/outcome.ts';
import { RemoteValues } from './reconcile/remote-values.ts';
import { RemovedGuards } from './reconcile/removed-guards.ts';
import { nextReport, type ObjectReport, reportOf } from './reconcile/reports.ts';
import { ServedModel } from './reconcile/served-model.ts';
import { NONE, type SharedUpstream, TrackedObject, type Unit } from './reconcile/units.ts';

export type { ObjectReport };
export type ReconcilerOptions = TranslationOptions;

/** A routing object that Portico leaves alone. */
export interface PassedOver {
  resource: Resource;
  cause: string;
}

interface ReconcilerParts {
  cache: ResourceCache;
  catalog: PluginCatalog;
  options: ReconcilerOptions;
  /** Without it, what only history can tell is lost with this reconciler. */
  state?: State;
  /** Without these, it makes no network call. */
  openSecret?: OpenFetch<SecretRequest, string>;
  openService?: OpenFetch<ServiceRequest, UpstreamNode[]>;
  log: Logger;
}

export interface Reconciled {
  changes: Change[];
  reports: ObjectReport[];
}

/** Whether two versions differ in nothing that translation reads, as after a write of status. */
function isEquivalent(before: Resource | undefined, after: Resource | undefined): boolean {
  const content = (one: Resource): unknown => ({
    ...one,
    status: 0,
    metadata: { ...one.metadata, resourceVersion: 0 },
  });
  return before !== undefined && after !== undefined && before !== after && isSame(content(before), content(after));
}

export class Reconciler {
  readonly remotes: Remotes;
  readonly #parts: ReconcilerParts;
  readonly #lookup: TrackingLookup;
  readonly #model: ServedModel;
  readonly #lastGood: LastGoodSpecs;
  readonly #contested: ContestedHosts;
  readonly #removedGuards: RemovedGuards;
  readonly #environment: Environment;
  readonly #dependencies = new Dependencies<Unit>();
  readonly #dirty = Array.from({ length: STAGE_COUNT }, () => new Set<TrackedObject>());
  readonly #listeners: (() => void)[] = [];
  /** Counts passes, so that a reader can tell when the model may have changed. */
  revision = 0;

  constructor(parts: ReconcilerParts) {
    const { cache, catalog, options, state = NO_STATE } = parts;
    this.#lastGood = new LastGoodSpecs(state, (key) => this.#reconsider(key));
    // Beside a strict replica, as in a rollout, an open one must not take its claims for obsolete.
    this.#contested = new ContestedHosts(options.tenancy === 'strict' ? state : NO_STATE, () => this.#announce());
    this.#removedGuards = new RemovedGuards(state, catalog, (name) => this.invalidatePlugins([name]));
    this.#parts = parts;
    this.remotes = {
      secrets: this.#remoteValues('secrets', parts.openSecret, topics.secret),
      services: this.#remoteValues('discovery', parts.openService, topics.nodes),
    };
    const lookup = new TrackingLookup(cache, this.#contested, this.remotes);
    this.#lookup = lookup;
    this.#model = new ServedModel(lookup);
    this.#environment = {
      lookup,
      checks: createChecks(catalog, this.#removedGuards, (name) => lookup.see(topics.plugin(name)), options.secretEnv),
      options,
    };
    for (const resource of cache.values()) this.#noteChange(keyOf(resource), undefined, resource);
    if (options.defaultSslCertificate)
      this.#noteChange(keyOf(DEFAULT_CERTIFICATE_FLAG), undefined, DEFAULT_CERTIFICATE_FLAG);
    if (options.defaultBackendService) this.#noteChange(keyOf(DEFAULT_BACKEND_FLAG), undefined, DEFAULT_BACKEND_FLAG);
    cache.subscribe((key, before, after) => {
      if (this.#noteChange(key, before, after)) this.#announce();
    });
  }

  /** Called on every change that gives `reconcile` something to do. */
  onDirty(listener: () => void): void {
    this.#listeners.push(listener);
  }

  /** Call it first once the cache is complete: under strict tenancy, a host goes to the first claim that it sees. */
  reconcile(): Reconciled {
    this.revision++;
    const affected = this.#translateDirty();
    const { upstreams, conflicts } = this.#model;
    for (const upstream of upstreams.dirty) this.#translateUpstream(upstream);
    upstreams.dirty.clear();
    conflicts.settle(affected);
    this.remotes.secrets.sync();
    this.remotes.services.sync();

    const reports: ObjectReport[] = [];
    for (const object of affected) {
      const report = nextReport(object);
      if (report) reports.push(report);
      if (object.isDeleted) this.#lookup.objects.delete(object.key);
    }
    return { changes: this.#model.takeChanges(), reports };
  }

  /** The whole model, as of the last `reconcile`. */
  entities(): Entity[] {
    const entities = [...this.#model.upstreams.entities()];
    for (const object of this.#lookup.objects.values()) for (const { entity } of object.entities) entities.push(entity);
    return entities;
  }

  /** One for each object that is ours, as of the last `reconcile`. */
  reports(): ObjectReport[] {
    return [...this.#lookup.objects.values()].filter(({ reportedProblems }) => reportedProblems).map(reportOf);
  }

  /** The objects of kinds that Portico translates, but that are not ours, as of the last `reconcile`. */
  passedOver(): PassedOver[] {
    const objects = [...this.#lookup.objects.values()];
    return objects.flatMap(({ resource, passedOver: cause }) => (cause === undefined ? [] : [{ resource, cause }]));
  }

  /** The field of its object in which an entity is written. */
  fieldOf(key: string, kind: string, id: string): string | undefined {
    return this.#lookup.objects.get(key)?.entities.find(({ entity }) => entity.kind === kind && entity.id === id)
      ?.field;
  }

  /** What this version of an object would give, if an earlier one were not serving in its place. Changes nothing. */
  withheld(resource: Resource): Entity[] {
    const translator = behaviourOf(resource.kind)?.translator;
    if (!translator) return [];
    this.#lookup.preview(keyOf(resource));
    return decide(translator, resource, undefined, this.#environment).served.outputs.map(({ entity }) => entity);
  }

  /** Where some backend has a subset, and so needs the labels of Pods. */
  podNamespaces(): Set<string> {
    return this.#model.upstreams.podNamespaces();
  }

  /** Call it after these plugins are added to the catalog, replaced or removed. */
  invalidatePlugins(names: Iterable<string>): void {
    // A plugin with a check of its own, or with references, may depend on others.
    const holders = [...this.#parts.catalog.values()]
      .filter((one) => one.check || one.references)
      .map(({ name }) => name);
    const touched = [...names, ...holders].filter((name) => this.#invalidate(topics.plugin(name)));
    if (touched.length > 0) this.#announce();
  }

  /** Call it now and then, so that problems follow the clock, as when a certificate expires. */
  noteTime(): void {
    const now = Date.now();
    for (const [topic, moment] of this.#lookup.awaited) {
      if (moment > now && this.#dependencies.readersOf(topic)) continue;
      this.#lookup.awaited.delete(topic);
      if (this.#invalidate(topic)) this.#announce();
    }
  }

  /** The problems that an object would have if it were applied after the last `reconcile`. Changes nothing. */
  preview(resource: Resource): ObjectProblem[] {
    const [key, translator] = [keyOf(resource), behaviourOf(resource.kind)?.translator];
    this.#lookup.preview(key);
    if (translator?.owns(resource, this.#environment) !== true) return [];
    const present = this.#lookup.objects.get(key);
    const metadata = { ...resource.metadata };
    // The API server has not yet stamped an object that is being created.
    if (metadata.namespace !== '' && !this.#parts.options.fromFiles) {
      metadata.creationTimestamp ??= present?.resource.metadata.creationTimestamp ?? new Date().toISOString();
    }
    const candidate = { ...resource, metadata };
    const { served, problems } = decide(translator, candidate, present?.lastGood, this.#environment);
    const owner = new TrackedObject(key, translator, candidate, served.origin);
    return [...bounded([...problems, ...this.#model.conflicts.preview(owner, served.outputs, served.credentials)])];
  }

  /** The reports that these objects would have if they were the only ones. Changes nothing. */
  rehearse(resources: readonly Resource[]): ObjectReport[] {
    const cache = new ResourceCache();
    for (const resource of resources) cache.set(resource);
    const { catalog, options } = this.#parts;
    return new Reconciler({ cache, catalog, options, log: SILENT }).reconcile().reports;
  }

  #remoteValues<Request extends RemoteRequest, Value>(
    source: string,
    open: OpenFetch<Request, Value> | undefined,
    topicOf: (key: string) => string,
  ): RemoteValues<Request, Value> {
    return new RemoteValues({
      open,
      isRead: (key) => this.#dependencies.readersOf(topicOf(key)) !== undefined,
      onChange: (key) => this.#invalidate(topicOf(key)) && this.#announce(),
      log: this.#parts.log.child({ source }),
    });
  }

  /** Returns the objects that were translated. */
  #translateDirty(): Set<TrackedObject> {
    if (this.#contested.load()) this.#yieldContestedHosts();
    const lastGood = new Map<TrackedObject, Resource | undefined>();
    do {
      for (let batch = this.#nextBatch(); batch; batch = this.#nextBatch()) {
        for (const object of batch) lastGood.set(object, this.#translateObject(object));
      }
    } while (this.#contested.review(this.#lookup.hosts) && this.#invalidate(topics.claims));
    // Only now, since a spec may look good until the objects around it have been translated.
    for (const [object, resource] of lastGood) {
      object.lastGood = resource;
      this.#lastGood.save(object);
    }
    this.#removedGuards.save((name) => this.#dependencies.readersOf(topics.plugin(name)) !== undefined);
    return new Set(lastGood.keys());
  }

  #yieldContestedHosts(): void {
    this.#invalidate(topics.claims);
    for (const object of this.#lookup.objects.values()) {
      if (object.hosts.some((host) => this.#contested.rivalOf(host, object.origin.namespace))) this.#markDirty(object);
    }
  }

  /** Another replica has changed the object's stored spec. */
  #reconsider(key: string): void {
    const object = this.#lookup.objects.get(key);
    if (!object?.isBroken) return;
    this.#markDirty(object);
    this.#announce();
  }

  #announce(): void {
    for (const listener of this.#listeners) listener();
  }

  /** Returns whether anything became dirty. */
  #noteChange(key: string, before: Resource | undefined, after: Resource | undefined): boolean {
    const resource = after ?? before;
    if (!resource) return false;
    const translator = behaviourOf(resource.kind)?.translator;
    const read = [key, ...this.#lookup.index.update(key, before, after)].filter((one) =>
      this.#dependencies.readersOf(one),
    );
    const hasStatusReaders = this.#invalidate(topics.status(key));
    if (!translator && read.length === 0) return hasStatusReaders;

    const isUnchanged = isEquivalent(before, after);
    if (!isUnchanged) for (const topic of read) this.#invalidate(topic);
    if (!translator) return !isUnchanged || hasStatusReaders;
    const object = this.#lookup.objects.get(key) ?? new TrackedObject(key, translator, resource, originOf(resource));
    if (isUnchanged) {
      // Letting go of the older copy keeps one in memory instead of two.
      if (object.lastGood === object.resource) object.lastGood = resource;
      if (object.inForce === object.resource) object.inForce = resource;
      object.resource = resource;
      return hasStatusReaders;
    }
    if (!after || after.metadata.uid !== object.resource.metadata.uid) object.lastGood = undefined;
    if (!after) this.#lastGood.forget(key);
    if (object.resource !== resource) object.origin = originOf(resource);
    object.resource = resource;
    object.isDeleted = !after;
    this.#lookup.objects.set(key, object);
    this.#markDirty(object);
    return true;
  }

  #markDirty(unit: Unit): void {
    if (unit instanceof TrackedObject) this.#dirty[unit.translator.stage]?.add(unit);
    else this.#model.upstreams.dirty.add(unit);
  }

  #invalidate(topic: string): boolean {
    const readers = this.#dependencies.readersOf(topic);
    for (const reader of readers ?? NONE) this.#markDirty(reader);
    return readers !== undefined;
  }

  /** The dirty objects of the earliest stage, oldest first, since the first to claim something keeps it. */
  #nextBatch(): TrackedObject[] | undefined {
    const dirty = this.#dirty.find((stage) => stage.size > 0);
    if (!dirty) return undefined;
    const batch = [...dirty].sort(bySeniority);
    dirty.clear();
    return batch;
  }

  /** Returns what is now its last good spec. */
  #translateObject(object: TrackedObject): Resource | undefined {
    const seen = this.#lookup.watch(object.key);
    const { translator, resource } = object;
    const ownership = !object.isDeleted && translator.owns(resource, this.#environment);
    object.passedOver = typeof ownership === 'object' ? ownership.passedOver : undefined;
    const outcome =
      ownership === true ? decide(translator, resource, this.#lastGood.recall(object), this.#environment) : undefined;
    const served = outcome?.served;
    this.#dependencies.record(object, seen);
    object.isBroken = outcome?.isBroken ?? false;
    object.problems = bounded(outcome?.problems ?? NONE);
    const gaveUpClaim = this.#model.replace(object, served);
    if (gaveUpClaim) this.#invalidate(topics.claims);
    this.#contested.record(object.key, this.#lookup.upheldClaims, gaveUpClaim);
    for (const key of this.#lookup.notes.replace(object, served?.notes)) this.#invalidate(topics.note(key));
    object.counters = this.#lookup.tallies.exchange(object.counters, served?.counts ?? NONE, (key) =>
      this.#invalidate(topics.tally(key)),
    );
    object.facts = served?.facts;

    const availability = served ? (isWhole(served) ? 'usable' : 'broken') : 'missing';
    // Nothing asks about objects of the last stage, which are the many.
    if (object.translator.stage < STAGE_COUNT - 1) {
      if (availability !== object.availability) this.#invalidate(topics.availability(object.key));
      if (served?.resource !== object.inForce) this.#invalidate(topics.inForce(object.key));
    }
    object.availability = availability;
    object.inForce = served?.resource;
    return outcome?.lastGood;
  }

  #translateUpstream(upstream: SharedUpstream): void {
    const { request, users } = upstream;
    const seen = this.#lookup.watch();
    let entity: Entity<'upstreams'> | undefined;
    try {
      if (users > 0) entity = buildUpstream(this.#environment, request);
    } catch (err) {
      this.#parts.log.error({ err, upstream: request.id }, 'upstream could not be built, so it has no nodes');
      entity = upstreamEntity(request, { nodes: [] });
    }
    this.#dependencies.record(upstream, seen);
    this.#model.replaceUpstream(upstream, entity);
  }
}
