// Records as Secrets of one namespace. All news comes from one watch, own writes included, so it is always in order.
import { EventEmitter, once } from 'node:events';
import { messageOf } from '../base/json.ts';
import type { Logger } from '../base/logger.ts';
import { KINDS } from '../kinds/index.ts';
import type { KubeClient, Selection } from '../kube/client.ts';
import { hasStatus } from '../kube/errors.ts';
import { Reflector, TUNING } from '../kube/reflector.ts';
import { secretValues } from '../model/kubernetes/secret.ts';
import { type Resource, resourceKey } from '../model/resource.ts';
import { type Backend, type BackendListener, Conflict, Unavailable } from './backend.ts';

const DATA_KEY = 'record';
const WATCH_WAIT = 10_000;

/** Tells the Secrets of one use from all others. */
export interface SecretFamily {
  type: string;
  label: string;
  /** What they hold, for the log. */
  description: string;
}

interface SecretBackendOptions {
  client: KubeClient;
  family: SecretFamily;
  namespace: string;
  /** The value of the label. */
  store: string;
  /** If RBAC refuses, the start goes on without the records instead of waiting. */
  isOptional: boolean;
  log: Logger;
}

export class SecretBackend implements Backend {
  readonly #options: SecretBackendOptions;
  readonly #selection: Selection;
  readonly #news = new EventEmitter().setMaxListeners(0);
  #reflector: Reflector | undefined;
  #trouble: string | undefined;

  constructor(options: SecretBackendOptions) {
    this.#options = options;
    this.#selection = {
      namespace: options.namespace,
      labelSelector: `${options.family.label}=${options.store}`,
      fieldSelector: `type=${options.family.type}`,
    };
  }

  start(listener: BackendListener): Promise<void> {
    // Deferred, since the reflector notes its version only after it has called.
    const announce = (): void => void setImmediate(() => this.#news.emit('news'));
    return new Promise((resolve) => {
      this.#reflector = new Reflector(this.#options.client, KINDS.Secret, this.#selection, TUNING, {
        onSet(secret): Resource {
          const { apiVersion, kind, metadata } = secret;
          listener.onSet(metadata.name, secretValues(secret).get(DATA_KEY) ?? '', metadata.resourceVersion ?? '');
          announce();
          return { apiVersion, kind, metadata };
        },
        onDelete(key): void {
          listener.onDelete(key.slice(key.lastIndexOf('/') + 1));
          announce();
        },
        onListed(): void {
          resolve();
          announce();
        },
        onWatching: () => {
          this.#trouble = undefined;
        },
        onFailure: (error) => {
          const isTolerated = this.#options.isOptional && hasStatus(error, 403);
          if (isTolerated) resolve();
          if (!hasStatus(error, 410)) this.#report(error, isTolerated ? 'going on without them' : 'trying again');
        },
      });
    });
  }

  async stop(): Promise<void> {
    await this.#reflector?.stop();
  }

  async write(name: string, text: string, revision: string | undefined): Promise<void> {
    const { client, family, namespace, store } = this.#options;
    const metadata = { name, namespace, resourceVersion: revision, labels: { [family.label]: store } };
    const secret = { metadata, type: family.type, data: { [DATA_KEY]: Buffer.from(text).toString('base64') } };
    const writing = revision === undefined ? client.create(KINDS.Secret, secret) : client.replace(KINDS.Secret, secret);
    const written = await this.#change(writing, revision !== undefined);
    await this.#until(() => this.#hasSeen(written.metadata.resourceVersion), 'the change is stored, but ');
  }

  async remove(name: string, revision: string): Promise<void> {
    const { client, namespace } = this.#options;
    const held = (): Resource | undefined => this.#reflector?.objects.get(resourceKey('Secret', namespace, name));
    const uid = held()?.metadata.uid;
    await this.#change(client.delete(KINDS.Secret, { namespace, name, resourceVersion: revision }), true);
    await this.#until(() => uid === undefined || held()?.metadata.uid !== uid, 'the Secret is being deleted, but ');
  }

  async catchUp(name?: string): Promise<void> {
    const fieldSelector = `${this.#selection.fieldSelector}${name === undefined ? '' : `,metadata.name=${name}`}`;
    const { items, resourceVersion } = await this.#options.client
      .list(KINDS.Secret, { ...this.#selection, fieldSelector, metadataOnly: true })
      .catch((error: unknown) => {
        throw new Unavailable(messageOf(error));
      });
    const listed = new Set(items.map(({ metadata }) => metadata.name));
    const isDeleted = ({ metadata }: Resource): boolean =>
      (name ?? metadata.name) === metadata.name &&
      !listed.has(metadata.name) &&
      Number(metadata.resourceVersion) <= Number(resourceVersion);
    await this.#until(
      () =>
        items.every(({ metadata }) => this.#hasSeen(metadata.resourceVersion)) &&
        ![...(this.#reflector?.objects.values() ?? [])].some(isDeleted),
    );
  }

  describe(name: string): string {
    return `Secret ${this.#options.namespace}/${name}`;
  }

  /** The versions of one kind are numbers that rise. */
  #hasSeen(version: string | undefined): boolean {
    return Number(this.#reflector?.version) >= Number(version);
  }

  async #change<T>(call: Promise<T>, mustExist: boolean): Promise<T> {
    try {
      return await call;
    } catch (error) {
      if (hasStatus(error, 409) || (mustExist && hasStatus(error, 404))) throw new Conflict();
      const outcome = hasStatus(error, 0, 500, 504) ? 'may or may not be stored' : 'is not stored';
      throw new Unavailable(`the change ${outcome}: ${messageOf(error)}`);
    }
  }

  async #until(holds: () => boolean, outcome = ''): Promise<void> {
    const signal = AbortSignal.timeout(WATCH_WAIT);
    while (!holds()) {
      if (signal.aborted) throw new Unavailable(`${outcome}this replica's watch of the API server is behind`);
      await once(this.#news, 'news', { signal }).catch(() => {});
    }
  }

  #report(error: unknown, next: string): void {
    const { family, namespace, log } = this.#options;
    const message = `${family.description} in namespace ${namespace} cannot be read: ${messageOf(error)}; ${next}`;
    if (message !== this.#trouble) log.warn({}, message);
    this.#trouble = message;
  }
}
