// How objects tell each other things, such as which Ingress of a host has its certificate.

/** A note as the controller holds it. It compares values, and only a `NoteType` gives them their type. */
export interface Note {
  readonly value: unknown;
}

interface NoteReader {
  note(key: string): Note | undefined;
}

/** One kind of fact about a subject, such as a host. An object writes only about subjects that it may serve. */
export class NoteType<Value> {
  readonly #name: string;
  readonly #values = new WeakMap<Note, Value>();

  constructor(name: string) {
    this.#name = name;
  }

  publish(job: { publish(key: string, note: Note): void }, subject: string, value: Value): void {
    const note = { value };
    this.#values.set(note, value);
    job.publish(`${this.#name} ${subject}`, note);
  }

  /** What the oldest object that has written about the subject says. */
  read({ lookup }: { lookup: NoteReader }, subject: string): Value | undefined {
    const note = lookup.note(`${this.#name} ${subject}`);
    return note && this.#values.get(note);
  }
}
