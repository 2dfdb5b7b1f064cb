// The compiled schemas of one document.
import { LRUCache } from 'lru-cache';
import { Meter } from '../../kit/json-schema/meter.ts';
import { compileSchema, type Validator } from '../../kit/json-schema/validator.ts';
import type { OpenApiDocument } from './document.ts';
import { toDraft7 } from './draft7.ts';

/** Validators are counted by the length of their schemas, and a fixed part for each. */
const MOST_COMPILED_BYTES = 4 * 1024 * 1024;
const VALIDATOR_OVERHEAD = 1024;
const COMPILED_BYTES_PER_STEP = 200;

export class Validators {
  /** One for all, so that an operation with many parameters gets no more time than one with a single schema. */
  readonly meter = new Meter();
  readonly #document: OpenApiDocument;
  readonly #compiled = new LRUCache<object, Validator>({ maxSize: MOST_COMPILED_BYTES });

  constructor(document: OpenApiDocument) {
    this.#document = document;
  }

  /** Gives the reason why the value does not fit. Throws if the schema is broken. */
  check(schema: unknown, value: unknown): string | undefined {
    if (typeof schema !== 'object' || schema === null) return schema === false ? 'is not allowed' : undefined;
    return (this.#compiled.get(schema) ?? this.#compile(schema))(value, 0);
  }

  #compile(written: object): Validator {
    let validator: Validator;
    let size = VALIDATOR_OVERHEAD;
    try {
      const schema = toDraft7(this.#document, written);
      size += JSON.stringify(schema).length;
      validator = compileSchema(schema, 'body', this.meter);
    } catch (error) {
      // Kept, so that each request does not pay to find the fault again.
      validator = (): never => {
        throw error;
      };
    }
    this.#compiled.set(written, validator, { size });
    this.meter.spend(size / COMPILED_BYTES_PER_STEP);
    return validator;
  }
}
