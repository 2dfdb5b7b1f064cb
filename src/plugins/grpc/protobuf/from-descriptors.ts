import { describeFault, type Schema, validate, type Written } from '../../../sdk/index.ts';
import { decodeMessage } from './decode.ts';
import { Definitions, type Field } from './definitions.ts';
import { definitionsFromText } from './from-text.ts';

/** The parts of a FileDescriptorSet that matter here. */
const DESCRIPTORS = `syntax = "proto3";
message Set { repeated File files = 1; }
message File {
  string package = 2; repeated Message messages = 4; repeated Enum enums = 5; repeated Service services = 6;
  string syntax = 12;
}
message Message {
  string name = 1; repeated Field fields = 2; repeated Message messages = 3; repeated Enum enums = 4;
  Options options = 7;
}
message Options { bool mapEntry = 7; }
message Field {
  string name = 1; int32 number = 3; int32 label = 4; int32 type = 5; string typeName = 6;
  optional string fallback = 7; optional int32 oneofIndex = 9;
}
message Enum { string name = 1; repeated Value values = 2; }
message Value { string name = 1; int32 number = 2; }
message Service { string name = 1; repeated Method methods = 2; }
message Method { string name = 1; string input = 2; string output = 3; bool streamsOutput = 6; }`;

/** By their numbers in a field's descriptor. */
const TYPES =
  '- double float int64 uint64 int32 fixed64 fixed32 bool string group message bytes uint32 enum sfixed32 sfixed64 sint32 sint64'.split(
    ' ',
  );
const REPEATED = 3;

const text = { type: 'string' } as const;
const number = { type: 'number' } as const;
const flag = { type: 'boolean' } as const;
const unchecked = { type: 'array' } as const;
const listOf = <const S extends Schema>(items: S): { type: 'array'; items: S } => ({ type: 'array', items });
const record = <const P extends Record<string, Schema>>(properties: P): { type: 'object'; properties: P } => ({
  type: 'object',
  properties,
});

const field = record({
  name: text,
  number,
  label: number,
  type: number,
  typeName: text,
  fallback: text,
  oneofIndex: number,
});
const enums = listOf(record({ name: text, values: listOf(record({ name: text, number })) }));
const methods = listOf(record({ name: text, input: text, output: text, streamsOutput: flag }));
const services = listOf(record({ name: text, methods }));
const message = record({
  name: text,
  fields: listOf(field),
  messages: unchecked,
  enums,
  options: record({ mapEntry: flag }),
});
const set = record({ files: listOf(record({ package: text, syntax: text, messages: unchecked, enums, services })) });

function typed<const S extends Schema>(schema: S, value: unknown): Written<S> {
  const checked = validate(schema, value);
  if (checked.ok) return checked.value;
  throw new Error(checked.faults.map(describeFault).join('; '));
}

/** protoc writes full names after a dot. Other tools write them as they stand in the file. */
function resolve(known: ReadonlySet<string>, scope: string, written: string): string {
  if (written.startsWith('.')) return written;
  for (let outer = scope; outer !== ''; outer = outer.slice(0, outer.lastIndexOf('.'))) {
    if (known.has(`${outer}.${written}`)) return `${outer}.${written}`;
  }
  return `.${written}`;
}

function readField(given: Written<typeof field>, resolveName: (written: string) => string): Field {
  const { name = '', number = 0, label, type = 0, typeName, fallback, oneofIndex } = given;
  if (TYPES[type] === 'group') throw new Error(`${name} is a group, which is not supported`);
  const named = typeName ? resolveName(typeName) : (TYPES[type] ?? '');
  return { name, number, type: named, isRepeated: label === REPEATED, hasPresence: oneofIndex !== undefined, fallback };
}

/** From the bytes that `protoc --include_imports --descriptor_set_out` writes. */
export function definitionsFromDescriptors(bytes: Buffer): Definitions {
  const style = { enums: 'name', int64: 'number', defaults: 'none' } as const;
  const { files = [] } = typed(set, decodeMessage(definitionsFromText(DESCRIPTORS), '.Set', bytes, style));
  if (files.length === 0) throw new Error('the descriptor set has no files');
  const definitions = new Definitions();
  const messages = new Map<string, Written<typeof message> & { isProto3: boolean }>();
  const collect = (
    scope: string,
    holder: Pick<Written<typeof message>, 'messages' | 'enums'>,
    isProto3: boolean,
  ): void => {
    for (const { name, values = [] } of holder.enums ?? [])
      definitions.enums.set(`${scope}.${name}`, new Map(values.map(({ name = '', number = 0 }) => [name, number])));
    for (const inner of (holder.messages ?? []).map((one) => typed(message, one))) {
      messages.set(`${scope}.${inner.name}`, { ...inner, isProto3 });
      collect(`${scope}.${inner.name}`, inner, isProto3);
    }
  };
  const scopeOf = (file: { package?: string }): string => (file.package ? `.${file.package}` : '');
  for (const file of files) collect(scopeOf(file), file, (file.syntax ?? 'proto2') !== 'proto2');
  const known = new Set([...messages.keys(), ...definitions.enums.keys()]);
  for (const [name, { fields = [], options, isProto3 }] of messages) {
    const read = fields.map((one) => readField(one, (written) => resolve(known, name, written)));
    definitions.addMessage(name, read, isProto3, options?.mapEntry);
  }
  for (const file of files) {
    const scope = scopeOf(file);
    for (const service of file.services ?? []) {
      for (const { name, input = '', output = '', streamsOutput = false } of service.methods ?? []) {
        const method = { input: resolve(known, scope, input), output: resolve(known, scope, output), streamsOutput };
        definitions.methods.set(`${scope}.${service.name}/${name}`.slice(1), method);
      }
    }
  }
  return definitions;
}
