// Reads a GraphQL request, and refuses a malformed one in the words that APISIX's clients see.
import type { DocumentNode, FragmentDefinitionNode, OperationDefinitionNode } from 'graphql';
import {
  isObject,
  type JsonObject,
  parseJson,
  parseQuery,
  type Reply,
  type Request,
  reply,
} from '../../../sdk/index.ts';
import { parseGraphql, processSettings } from '../../../sdk/internal.ts';

const LONGEST_REQUEST = 1024 * 1024;

export interface GraphqlRequest {
  /** There is at least one. */
  readonly operations: readonly OperationDefinitionNode[];
  readonly fragments: ReadonlyMap<string, FragmentDefinitionNode>;
  readonly operationName: unknown;
  readonly variables: JsonObject;
}

export const invalid = (cause: string): Reply => reply(400, { message: `Invalid graphql request: ${cause}` });

const NO_BODY = invalid("can't get graphql request body");
const BAD_QUERY = invalid('failed to parse graphql query');
const badEnvelope = (cause: string): Reply => reply(400, { message: `invalid graphql request, ${cause}` });

function parse({ query, operationName, variables }: JsonObject): GraphqlRequest | Reply {
  if (typeof query !== 'string') return BAD_QUERY;
  let definitions: DocumentNode['definitions'];
  try {
    definitions = query.trim() === '' ? [] : (parseGraphql(query)?.definitions ?? []);
  } catch {
    return BAD_QUERY;
  }
  const operations = definitions.filter((one) => one.kind === 'OperationDefinition');
  const named = definitions.filter((one) => one.kind === 'FragmentDefinition');
  const fragments = new Map(named.map((one) => [one.name.value, one]));
  // A backend might take the other of two fragments with one name.
  if (fragments.size < named.length) return BAD_QUERY;
  if (operations.length === 0) return invalid('empty graphql query');
  return { operations, fragments, operationName, variables: isObject(variables) ? variables : {} };
}

function fromQuery(text: string): GraphqlRequest | Reply {
  if (text === '') return NO_BODY;
  const args = parseQuery(text);
  return args.query === undefined ? badEnvelope('args[query] is nil') : parse(args);
}

/** For GET or POST. */
export async function readGraphql(request: Request): Promise<GraphqlRequest | Reply> {
  if (request.method === 'GET') return fromQuery(request.query);
  const text = (await request.tryReadBody(processSettings.graphqlBytes ?? LONGEST_REQUEST))?.toString();
  if (!text) return NO_BODY;
  const type = request.headers.get('content-type') ?? '';
  if (/^application\/graphql/i.test(type)) return parse({ query: text });
  if (!/^application\/json/i.test(type)) return badEnvelope(`error content-type: ${type}`);
  const envelope = parseJson(text);
  if (envelope === undefined) return badEnvelope('the body is not JSON');
  return isObject(envelope) && (envelope.query ?? null) !== null
    ? parse(envelope)
    : badEnvelope('json body[query] is nil');
}
