// The `graphql_*` variables.
import { createRequire } from 'node:module';
import type { DocumentNode, OperationDefinitionNode, SelectionSetNode } from 'graphql';
import { isObject } from '../../base/json.ts';
import type { Request } from '../context.ts';
import { processSettings } from '../gateway.ts';
import { contentTypeOf, FORM, JSON_TYPE, parsedBody } from './body.ts';
import type { Getters } from './getter.ts';

interface Operation {
  name: string;
  type: string;
  rootFields: string[];
}

const MOST_TOKENS = 50_000;
const operations = new WeakMap<Request, { source: unknown; operation: Operation | undefined }>();
let parser: typeof import('graphql/language/parser.js') | undefined;

function envelopeOf(request: Request): { query?: unknown; operationName?: unknown } {
  if (request.method === 'GET') return { query: request.arg('query'), operationName: request.arg('operationName') };
  const { graphqlBytes = Number.POSITIVE_INFINITY } = processSettings;
  if (request.method !== 'POST' || (request.body?.length ?? 0) > graphqlBytes) return {};
  const type = contentTypeOf(request);
  const fields = JSON_TYPE.test(type) || FORM.test(type) ? parsedBody(request) : undefined;
  // curl labels any body as a form, so one with no `query` field is taken as the query itself.
  return isObject(fields) && 'query' in fields ? fields : { query: request.body?.toString() };
}

/** Fields inside fragments count, or a client could hide one from a rule. */
function rootFields(document: DocumentNode, root: SelectionSetNode): string[] {
  const fragments = new Map<string, SelectionSetNode>();
  for (const one of document.definitions) {
    if (one.kind === 'FragmentDefinition') fragments.set(one.name.value, one.selectionSet);
  }
  const fields: string[] = [];
  const sets = new Set([root]);
  for (const { selections } of sets) {
    for (const selection of selections) {
      if (selection.kind === 'Field') fields.push(selection.name.value);
      else if (selection.kind === 'InlineFragment') sets.add(selection.selectionSet);
      else sets.add(fragments.get(selection.name.value) ?? root);
    }
  }
  return fields;
}

/** Throws on a syntax error. */
export function parseGraphql(query: string): DocumentNode | undefined {
  parser ??= createRequire(import.meta.url)('graphql/language/parser.js');
  return parser?.parse(query, { noLocation: true, maxTokens: MOST_TOKENS });
}

function parseDocument(query: string): DocumentNode | undefined {
  try {
    return parseGraphql(query);
  } catch {
    return undefined;
  }
}

/** The name of each operation in a GraphQL document, or an empty one. Throws on a syntax error. */
export function graphqlOperationNames(query: string): string[] {
  const definitions = parseGraphql(query)?.definitions ?? [];
  return definitions.flatMap((one) => (one.kind === 'OperationDefinition' ? [one.name?.value ?? ''] : []));
}

function parseOperation(request: Request): Operation | undefined {
  const { query, operationName } = envelopeOf(request);
  const document = typeof query === 'string' ? parseDocument(query) : undefined;
  if (!document) return undefined;
  const all = document.definitions.filter((one): one is OperationDefinitionNode => one.kind === 'OperationDefinition');
  const chosen = all.find(({ name }) => name !== undefined && name.value === operationName) ?? all[0];
  if (!chosen) return undefined;
  return {
    name: chosen.name?.value ?? '',
    type: chosen.operation,
    rootFields: rootFields(document, chosen.selectionSet),
  };
}

function operationOf(request: Request): Operation | undefined {
  const source = request.method === 'GET' ? request.query : request.body;
  const known = operations.get(request);
  if (known && known.source === source) return known.operation;
  const operation = parseOperation(request);
  operations.set(request, { source, operation });
  return operation;
}

export const GRAPHQL_VARIABLES: Getters = {
  graphql_name: ({ request }) => operationOf(request)?.name,
  graphql_operation: ({ request }) => operationOf(request)?.type,
  graphql_root_fields: ({ request }) => operationOf(request)?.rootFields,
};
