import type { ServiceRequest } from '../../model/discovery.ts';
import type { Origin } from '../../model/entity.ts';
import type { Remote } from '../../model/remote.ts';
import { type Resource, resourceKey } from '../../model/resource.ts';
import type { SecretRequest } from '../../model/secret-manager.ts';
import type { UpstreamNode } from '../../model/upstream.ts';
import type { ResourceCache } from '../../sources/cache.ts';
import type { Availability, Index, Lookup } from '../../translate/core/environment.ts';
import type { Note } from '../../translate/core/notes.ts';
import type { ContestedHosts } from './contested-hosts.ts';
import { topics } from './dependencies.ts';
import { type HostClaim, HostClaims } from './host-claims.ts';
import { ResourceIndex } from './indexes.ts';
import { NoteBoard } from './notes.ts';
import type { RemoteValues } from './remote-values.ts';
import { Tallies } from './tallies.ts';
import type { TrackedObject } from './units.ts';

export interface Remotes {
  secrets: RemoteValues<SecretRequest, string>;
  services: RemoteValues<ServiceRequest, UpstreamNode[]>;
}

/** All that translations can look up. It notes the topic of each look. */
export class TrackingLookup implements Lookup {
  readonly objects = new Map<string, TrackedObject>();
  readonly consumers = new Map<string, TrackedObject>();
  readonly hosts = new HostClaims();
  readonly notes = new NoteBoard();
  readonly tallies = new Tallies();
  /** The moments to come that translations have asked about, by topic. */
  readonly awaited = new Map<string, number>();
  readonly index: ResourceIndex;
  /** The claims that have kept the current translation from a host. */
  upheldClaims: HostClaim[] = [];
  readonly #cache: ResourceCache;
  readonly #contested: ContestedHosts;
  readonly #remotes: Remotes;
  #seen = new Set<string>();
  #viewer = '';
  #isPreview = false;

  constructor(cache: ResourceCache, contested: ContestedHosts, remotes: Remotes) {
    this.#remotes = remotes;
    this.#contested = contested;
    this.#cache = cache;
    this.index = new ResourceIndex(cache);
  }

  /** Starts the translation of the object with this key. The set fills with the topics that it looks at. */
  watch(viewer = ''): ReadonlySet<string> {
    this.#viewer = viewer;
    this.#isPreview = false;
    this.#seen = new Set();
    this.upheldClaims = [];
    return this.#seen;
  }

  /** The same for a translation that will not serve, and so must have nothing fetched. */
  preview(viewer: string): void {
    this.watch(viewer);
    this.#isPreview = true;
  }

  see(topic: string): string {
    this.#seen.add(topic);
    return topic;
  }

  resource(kind: string, namespace: string, name: string): Resource | undefined {
    return this.#cache.get(this.see(resourceKey(kind, namespace, name)));
  }

  withStatus(kind: string, namespace: string, name: string): Resource | undefined {
    const key = resourceKey(kind, namespace, name);
    this.see(topics.status(key));
    return this.#cache.get(key);
  }

  find(index: Index, key: string): Resource[] {
    return this.index.find(this.see(topics.index(index.name, key)));
  }

  note(key: string): Note | undefined {
    this.see(topics.note(key));
    return this.notes.read(key);
  }

  tally(key: string): ReadonlyMap<string, number> {
    this.see(topics.tally(key));
    return this.tallies.read(key);
  }

  availability(kind: string, namespace: string, name: string): Availability {
    const key = resourceKey(kind, namespace, name);
    this.see(topics.availability(key));
    return this.objects.get(key)?.availability ?? 'missing';
  }

  inForce(kind: string, namespace: string, name: string): Resource | undefined {
    const key = resourceKey(kind, namespace, name);
    this.see(topics.inForce(key));
    return this.objects.get(key)?.inForce;
  }

  conflictingNamespace(host: string, namespace: string): string | undefined {
    const rival = this.#contested.rivalOf(host, namespace) ?? this.hosts.rivalOf(host, namespace);
    if (!rival) return undefined;
    this.see(topics.claims);
    this.upheldClaims.push(rival);
    return rival.namespace;
  }

  hasPassed(moment: number): boolean {
    if (Date.now() >= moment) return true;
    this.awaited.set(this.see(topics.moment(moment)), moment);
    return false;
  }

  secret(request: SecretRequest): Remote<string> {
    this.see(topics.secret(request.key));
    return this.#isPreview ? this.#remotes.secrets.peek(request) : this.#remotes.secrets.read(request);
  }

  nodes(request: ServiceRequest): Remote<UpstreamNode[]> {
    this.see(topics.nodes(request.key));
    return this.#isPreview ? this.#remotes.services.peek(request) : this.#remotes.services.read(request);
  }

  usernameHolder(username: string): Origin | undefined {
    const holder = this.consumers.get(username);
    if (!holder || holder.key === this.#viewer) return undefined;
    this.see(topics.claims);
    return holder.origin;
  }
}
