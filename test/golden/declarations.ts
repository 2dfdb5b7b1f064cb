// Reads an entry's exports from the declaration files that users get, whichever files they are spread over.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseSync, Visitor } from 'rolldown/utils';

const modules = new Map();
const pathFrom = (file, specifier) => join(dirname(file), specifier.replace(/\.[jt]s$/, '.d.ts'));

/** Without comments, private members and paths, none of which a user's code can depend on. */
function textOf(source, node, comments) {
  let text = source.slice(node.start, node.end);
  for (const { start, end } of comments.filter((one) => one.start > node.start && one.end < node.end).reverse())
    text = text.slice(0, start - node.start) + text.slice(end - node.start);
  const lines = text.replace(/import\(["']\.[^)]*\)\./g, '').split('\n');
  return lines.filter((line) => !/^\s*(#private;|private .*)?$/.test(line)).join('\n');
}

/** The names that a declaration mentions, each with the file in whose scope it stands. */
function referencesIn(file, statement) {
  const references = [];
  const inline = ({ source, qualifier }) => {
    if (source.value.startsWith('.') && qualifier) references.push([pathFrom(file, source.value), qualifier.name]);
  };
  const named = (node) => references.push([file, (node.left ?? node).name]);
  new Visitor({
    TSImportType: inline,
    TSTypeReference: ({ typeName }) => named(typeName),
    TSTypeQuery: ({ exprName }) => named(exprName),
    TSInterfaceHeritage: ({ expression }) => named(expression),
    ClassDeclaration: ({ superClass }) => superClass && named(superClass),
  }).visit({ type: 'Program', body: [statement] });
  return references;
}

function readModule(file) {
  if (modules.has(file)) return modules.get(file);
  const source = readFileSync(file, 'utf8');
  const { program, comments, errors } = parseSync(file, source);
  if (errors.length > 0) throw new Error(`${file}: ${errors[0].message}`);
  /** `scope` has declarations and imports, and `exports` links to a name in a scope or among another's exports. */
  const module = { scope: new Map(), exports: new Map(), stars: [] };
  modules.set(file, module);
  for (const statement of program.body) {
    const specifier = statement.source?.value;
    if (specifier !== undefined && !specifier.startsWith('.')) continue;
    const from = specifier && pathFrom(file, specifier);
    const isType = (node) => [statement.exportKind, node?.exportKind].includes('type');
    if (statement.type === 'ExportAllDeclaration') module.stars.push({ from, isTypeOnly: isType() });
    for (const one of statement.specifiers ?? []) {
      if (one.type === 'ImportSpecifier') module.scope.set(one.local.name, { from, name: one.imported.name });
      else if (one.exported)
        module.exports.set(one.exported.name, { from, name: one.local.name, isTypeOnly: isType(one) });
    }
    const node = statement.declaration ?? statement;
    for (const { id } of (node.declarations ?? [node]).filter((one) => one.id)) {
      // Overloads share a name.
      const declared = module.scope.get(id.name) ?? { texts: [], references: [] };
      declared.texts.push(textOf(source, node, comments).replace(/^declare /, ''));
      declared.references.push(...referencesIn(file, statement));
      module.scope.set(id.name, declared);
      if (statement.declaration) module.exports.set(id.name, { name: id.name });
    }
  }
  return module;
}

function declarationOf(file, name) {
  const found = readModule(file).scope.get(name);
  return found?.from ? exportsOf(found.from).get(found.name)?.declaration : found;
}

/** By name, each with its `declaration` and whether it `isTypeOnly`. */
export function exportsOf(file) {
  const module = readModule(file);
  const found = new Map();
  for (const { from, isTypeOnly } of module.stars)
    for (const [name, one] of exportsOf(from)) found.set(name, { ...one, isTypeOnly: isTypeOnly || one.isTypeOnly });
  for (const [name, link] of module.exports) {
    const origin = link.from ? exportsOf(link.from).get(link.name) : { declaration: declarationOf(file, link.name) };
    found.set(name, { ...origin, isTypeOnly: link.isTypeOnly || origin?.isTypeOnly });
  }
  return found;
}

/** The exports by name, and then what they mention that none of `entries` exports. */
export function describeEntry(file, entries) {
  const exported = [...exportsOf(file)].sort(([a], [b]) => (a < b ? -1 : 1));
  const known = new Set(entries.flatMap((entry) => [...exportsOf(entry).values()].map((one) => one.declaration)));
  const reached = new Set(exported.map(([, { declaration }]) => declaration));
  for (const { references } of reached) {
    for (const declaration of references.map(([from, name]) => declarationOf(from, name)))
      if (declaration && !known.has(declaration)) reached.add(declaration);
  }
  const sections = [
    ...exported.map(([name, { declaration, isTypeOnly }]) => {
      const isValue = !isTypeOnly && /^(const|let|function|class|abstract|enum) /m.test(declaration.texts.join('\n'));
      return [`// export ${isValue ? '' : 'type '}${name}`, ...declaration.texts].join('\n');
    }),
    ...[...reached]
      .filter((declaration) => !known.has(declaration))
      .map(({ texts }) => ['// not exported, but part of a signature', ...texts].join('\n'))
      .sort(),
  ];
  return `${sections.join('\n\n')}\n`;
}
