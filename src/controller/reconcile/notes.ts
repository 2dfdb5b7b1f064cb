import { bySeniority, type Origin } from '../../model/entity.ts';
import type { Note } from '../../translate/core/notes.ts';
import { isSame } from './change-set.ts';

interface Author {
  readonly key: string;
  readonly origin: Origin;
}

interface Entry {
  readonly id: string;
  readonly origin: Origin;
  readonly note: Note;
}

interface Board {
  readonly entries: Map<string, Entry>;
  oldest: Entry | undefined;
}

/**
 * What objects tell each other. Readers are disturbed only when the oldest note under a key comes to say something
 * else, so thousands of objects can agree on one host at no cost to each other.
 */
export class NoteBoard {
  readonly #boards = new Map<string, Board>();
  readonly #keysByAuthor = new Map<string, string[]>();

  read(key: string): Note | undefined {
    return this.#boards.get(key)?.oldest?.note;
  }

  /** Returns the keys that now read differently. */
  replace({ key: id, origin }: Author, notes: ReadonlyMap<string, Note> | undefined): string[] {
    const earlier = this.#keysByAuthor.get(id);
    if (!earlier && !notes) return [];
    const keys = [...(notes?.keys() ?? [])];
    if (notes) this.#keysByAuthor.set(id, keys);
    else this.#keysByAuthor.delete(id);
    return [...new Set([...(earlier ?? []), ...keys])].filter((key) => {
      const [before, note] = [this.read(key), notes?.get(key)];
      this.#set(key, id, note && { id, origin, note });
      return !isSame(before, this.read(key));
    });
  }

  #set(key: string, id: string, entry: Entry | undefined): void {
    const board = this.#boards.get(key) ?? { entries: new Map<string, Entry>(), oldest: undefined };
    const { entries, oldest } = board;
    if (entry) entries.set(id, entry);
    else entries.delete(id);
    if (entry && (!oldest || bySeniority(entry, oldest) <= 0)) board.oldest = entry;
    else if (oldest?.id === id) {
      board.oldest = undefined;
      for (const other of entries.values()) {
        if (!board.oldest || bySeniority(other, board.oldest) < 0) board.oldest = other;
      }
    }
    if (entries.size > 0) this.#boards.set(key, board);
    else this.#boards.delete(key);
  }
}
