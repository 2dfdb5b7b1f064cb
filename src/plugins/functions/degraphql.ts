import {
  definePlugin,
  type Findings,
  isObject,
  type JsonObject,
  messageOf,
  parseJson,
  parseQuery,
  type Reply,
  type Request,
  reply,
} from '../../sdk/index.ts';
import { graphqlOperationNames } from '../../sdk/internal.ts';
import { bodySizeField, UNAVAILABLE } from './call.ts';

const BAD_REQUEST = reply(400);
const BAD_METHOD = reply(405);

function checkQuery(query: string, chosen: string | undefined): Findings {
  try {
    const names = graphqlOperationNames(query);
    if (chosen === undefined && names.length > 1)
      return [{ field: 'operation_name', cause: 'is required if multiple operations are present in the query' }];
    if (chosen === undefined || names.includes(chosen)) return [];
    return [{ field: 'operation_name', cause: 'names no operation of the query', severity: 'warning' }];
  } catch (error) {
    return [{ field: 'query', cause: `failed to parse query: ${messageOf(error)}` }];
  }
}

function pick(names: readonly string[], given: JsonObject): JsonObject {
  return Object.fromEntries(names.filter((name) => Object.hasOwn(given, name)).map((name) => [name, given[name]]));
}

export const degraphql = definePlugin({
  name: 'degraphql',
  version: 0.1,
  priority: 509,
  description: 'Exposes a fixed GraphQL query as a REST endpoint.',
  schema: {
    type: 'object',
    properties: {
      query: { type: 'string', minLength: 1, maxLength: 1024, description: 'The GraphQL document to send.' },
      variables: {
        type: 'array',
        items: { type: 'string' },
        minItems: 1,
        description: "Variables to take from a POST's JSON body, or from a GET's arguments.",
      },
      operation_name: {
        type: 'string',
        minLength: 1,
        maxLength: 1024,
        description: 'The operation to run. Required if the document has several.',
      },
      max_req_body_size: bodySizeField,
    },
    required: ['query'],
  },
  check: (config) => checkQuery(config.query, config.operation_name),

  create({ query, variables: names, operation_name: operationName, max_req_body_size }) {
    const fixed = { query, ...(operationName === undefined ? {} : { operationName }) };
    const fixedArgs = new URLSearchParams(fixed).toString().replaceAll('+', '%20');

    function rewriteGet(request: Request): undefined {
      const variables = names && JSON.stringify(pick(names, parseQuery(request.query)));
      request.query = variables ? `${fixedArgs}&variables=${encodeURIComponent(variables)}` : fixedArgs;
    }

    function setBody(request: Request, variables?: JsonObject): undefined {
      request.headers.set('Content-Type', 'application/json');
      request.headers.delete('Content-Encoding');
      request.setBody(JSON.stringify({ ...fixed, variables }));
    }

    async function rewritePost(request: Request, wanted: readonly string[]): Promise<Reply | undefined> {
      const body = await request.tryReadBody(max_req_body_size);
      if (body === undefined) return UNAVAILABLE;
      const given = parseJson(body.toString());
      if (!isObject(given) && !Array.isArray(given)) return BAD_REQUEST;
      return setBody(request, isObject(given) ? pick(wanted, given) : {});
    }

    return {
      access({ request }) {
        if (request.method === 'GET') return rewriteGet(request);
        if (request.method !== 'POST') return BAD_METHOD;
        return names ? rewritePost(request, names) : setBody(request);
      },
    };
  },
});
