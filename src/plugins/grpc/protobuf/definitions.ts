// A proto as plain data. Encoding and decoding interpret it, so no name of a user's ever becomes code.

export interface Field {
  readonly name: string;
  readonly number: number;
  /** A scalar's name, or the full name of a message or an enum after a dot. */
  readonly type: string;
  readonly isRepeated: boolean;
  /** It is part of a `oneof`, or `optional` in proto3, so it has no default. */
  readonly hasPresence: boolean;
  readonly isMapKey?: boolean;
  /** What a proto2 file gives as its default. */
  readonly fallback?: string | undefined;
}

export interface MessageType {
  readonly fields: ReadonlyMap<number, Field>;
  readonly isProto3: boolean;
  /** It is the pair of key (1) and value (2) that a map repeats. */
  readonly isMapEntry: boolean;
}

export interface Method {
  readonly input: string;
  readonly output: string;
  readonly streamsOutput: boolean;
}

export class Definitions {
  readonly messages = new Map<string, MessageType>();
  /** Numbers by name, in the order of the file. */
  readonly enums = new Map<string, ReadonlyMap<string, number>>();
  /** By `package.Service/Method`. */
  readonly methods = new Map<string, Method>();

  addMessage(name: string, fields: readonly Field[], isProto3: boolean, isMapEntry = false): void {
    const marked = fields.map((field) => ({ ...field, isMapKey: isMapEntry && field.number === 1 }));
    this.messages.set(name, { fields: new Map(marked.map((field) => [field.number, field])), isProto3, isMapEntry });
  }

  message(name: string): MessageType {
    const message = this.messages.get(name);
    if (message === undefined) throw new Error(`the type ${name.slice(1)} is not defined`);
    return message;
  }
}

/** How deep messages may nest. */
export const DEEPEST = 64;
