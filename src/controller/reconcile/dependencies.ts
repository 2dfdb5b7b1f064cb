// Who looked at what, so that a change redoes only the translations that saw it.

export interface Topic<Reader> {
  readonly key: string;
  readonly readers: Set<Reader>;
}

interface Dependent<Reader> {
  topics: readonly Topic<Reader>[];
}

export class Dependencies<Reader extends Dependent<Reader>> {
  readonly #topics = new Map<string, Topic<Reader>>();

  readersOf(key: string): ReadonlySet<Reader> | undefined {
    return this.#topics.get(key)?.readers;
  }

  /** Replaces all that a reader depends on. A topic that nobody reads is forgotten. */
  record(reader: Reader, keys: ReadonlySet<string>): void {
    for (const topic of reader.topics) {
      if (keys.has(topic.key)) continue;
      topic.readers.delete(reader);
      if (topic.readers.size === 0) this.#topics.delete(topic.key);
    }
    reader.topics = [...keys].map((key) => {
      let topic = this.#topics.get(key);
      if (!topic) {
        topic = { key, readers: new Set() };
        this.#topics.set(key, topic);
      }
      topic.readers.add(reader);
      return topic;
    });
  }
}

/** The keys of topics. A resource's own key is the topic of its content. */
export const topics = {
  index: (name: string, key: string): string => `index ${name} ${key}`,
  note: (key: string): string => `note ${key}`,
  status: (key: string): string => `status ${key}`,
  tally: (key: string): string => `tally ${key}`,
  availability: (key: string): string => `availability ${key}`,
  inForce: (key: string): string => `in-force ${key}`,
  moment: (moment: number): string => `moment ${moment}`,
  secret: (key: string): string => `secret ${key}`,
  nodes: (key: string): string => `nodes ${key}`,
  plugin: (name: string): string => `plugin ${name}`,
  /** Read by each object that was refused a host or a username, and told when any is given up. */
  claims: 'claims',
} as const;
