// State stores over a stand-in for Secrets, whose news reaches every replica at once.
import { Conflict, Unavailable } from '../../src/store/backend.ts';
import { Keyring } from '../../src/store/keyring.ts';
import { StateStore } from '../../src/store/state-store.ts';

const BOUNDS = { record: 2 ** 20, namespace: 2 ** 24, total: 2 ** 27 };

export function sharedStorage() {
  const records = new Map<string, { text: string; revision: string }>();
  const listeners = new Set();
  const storage = { records, writes: 0, refusal: undefined, put, openStore };

  /** With no text, removes the record. */
  function put(name: string, text?: string) {
    const revision = String(++storage.writes);
    if (text === undefined) records.delete(name);
    else records.set(name, { text, revision });
    for (const listener of listeners) {
      if (text === undefined) listener.onDelete(name);
      else listener.onSet(name, text, revision);
    }
  }

  async function change(name, text, revision) {
    if (storage.refusal) throw new Unavailable(storage.refusal);
    if (records.get(name)?.revision !== revision) throw new Conflict();
    put(name, text);
  }

  async function openStore({ keys = [], bounds = {}, timing = {}, isWriter = true } = {}) {
    let own: unknown;
    const backend = {
      async start(listener) {
        own = listener;
        listeners.add(listener);
        for (const [name, { text, revision }] of records) listener.onSet(name, text, revision);
      },
      stop: async () => void listeners.delete(own),
      write: change,
      remove: (name, revision) => change(name, undefined, revision),
      catchUp: async () => {},
      describe: (name) => name,
    };
    const warnings = [];
    const store = new StateStore({
      ...{ backend, name: 'portico.state', keyring: new Keyring(keys), isWriter },
      bounds: { ...BOUNDS, ...bounds },
      timing: { disagreement: 0, ...timing },
      log: { warn: (fields, message) => warnings.push({ ...fields, message }) },
    });
    await store.start();
    return Object.assign(store, { warnings });
  }
  return storage;
}
