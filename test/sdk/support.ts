import { type Context, findArg, findCookie, HeaderList } from '../../src/sdk/index.ts';

interface Given {
  query?: string;
  headers?: string[];
  body?: string;
  vars?: Record<string, unknown>;
  request?: object;
  rest?: object;
}

/** As much of a context as variables read. `headers` are names and values in turn. */
export function contextOf({ query = '', headers = [], body, vars = {}, request, rest }: Given = {}): Context {
  const list = HeaderList.fromRaw(headers);
  return {
    connection: { remoteAddress: '10.0.0.1', remotePort: 5000, localAddress: '10.0.0.2', localPort: 9080 },
    request: {
      method: body === undefined ? 'GET' : 'POST',
      scheme: 'http',
      httpVersion: '1.1',
      host: 'shop.test',
      target: query ? `/a%20b?${query}` : '/a%20b',
      path: '/a b',
      rawPath: '/a%20b',
      query,
      headers: list,
      clientAddress: '192.0.2.7',
      clientPort: 6000,
      arg: (name) => findArg(query, name),
      cookie: (name) => findCookie(list.get('cookie'), name),
      hasBody: body !== undefined,
      body: body === undefined ? undefined : Buffer.from(body),
      ...request,
    },
    response: { status: 0, headers: new HeaderList(), bodyBytesSent: 0 },
    proxy: {},
    param: () => undefined,
    assignedVars: new Map(Object.entries(vars)),
    ...rest,
  } as unknown as Context;
}
