// protobufjs only parses here. Resolving its types would generate code from their names.
import protobuf from 'protobufjs';
import { Definitions, type Field } from './definitions.ts';
import { SCALARS } from './scalars.ts';

const WELL_KNOWN = ['any', 'duration', 'empty', 'field_mask', 'struct', 'timestamp', 'wrappers'];

function typeName(scope: protobuf.NamespaceBase, written: string): string {
  if (SCALARS.has(written)) return written;
  const found = scope.lookup(written, [protobuf.Type, protobuf.Enum]);
  if (found === null) throw new Error(`${scope.fullName.slice(1)} uses the type ${written}, which is not defined`);
  return found.fullName;
}

function readField(
  definitions: Definitions,
  owner: protobuf.Type,
  field: protobuf.FieldBase,
  isProto3: boolean,
): Field {
  const { name, id: number } = field;
  const type = typeName(owner, field.type);
  if (field instanceof protobuf.MapField) {
    const entry = `${owner.fullName}.${name} entry`;
    const key = { name: 'key', number: 1, type: field.keyType, isRepeated: false, hasPresence: false };
    definitions.addMessage(entry, [key, { ...key, name: 'value', number: 2, type }], isProto3, true);
    return { name, number, type: entry, isRepeated: true, hasPresence: false };
  }
  const fallback: unknown = field.options?.default;
  const hasPresence = Boolean(field.partOf);
  return { name, number, type, isRepeated: field.repeated, hasPresence, fallback: fallback?.toString() };
}

function collect(definitions: Definitions, scope: protobuf.ReflectionObject, isProto3: boolean): void {
  if (scope instanceof protobuf.Enum) definitions.enums.set(scope.fullName, new Map(Object.entries(scope.values)));
  if (scope instanceof protobuf.Type) {
    if ('group' in scope && scope.group)
      throw new Error(`${scope.fullName.slice(1)} is a group, which is not supported`);
    const fields = scope.fieldsArray.map((field) => readField(definitions, scope, field, isProto3));
    definitions.addMessage(scope.fullName, fields, isProto3 || scope.fullName.startsWith('.google.protobuf.'));
  }
  if (scope instanceof protobuf.Service) {
    for (const { name, requestType, responseType, responseStream } of scope.methodsArray) {
      const [input, output] = [typeName(scope, requestType), typeName(scope, responseType)];
      definitions.methods.set(`${scope.fullName.slice(1)}/${name}`, { input, output, streamsOutput: !!responseStream });
    }
  }
  if (scope instanceof protobuf.Namespace) for (const inner of scope.nestedArray) collect(definitions, inner, isProto3);
}

/** Of its imports, only Google's well-known types are there. */
export function definitionsFromText(text: string): Definitions {
  const { root, imports = [] } = protobuf.parse(text, { keepCase: true });
  for (const file of WELL_KNOWN.map((name) => `google/protobuf/${name}.proto`)) {
    const nested = imports.includes(file) ? protobuf.common.get(file)?.nested : undefined;
    if (nested) root.addJSON(nested);
  }
  const definitions = new Definitions();
  collect(definitions, root, /\bsyntax\s*=\s*["']proto3["']|\bedition\s*=\s*["']/.test(text));
  return definitions;
}
