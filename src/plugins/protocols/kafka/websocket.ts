import { IncomingMessage } from 'node:http';
import { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { type WebSocket, WebSocketServer } from 'ws';
import { HeaderList } from '../../../sdk/index.ts';
import type { BridgeCall } from '../../../sdk/internal.ts';

export interface Accepted {
  readonly webSocket: WebSocket;
  /** For the reply that switches protocols. */
  readonly headers: HeaderList;
  /** What the client's connection is to be joined to. */
  readonly socket: Duplex;
}

const LONGEST_MESSAGE = 65_535;

/** Two streams, each of which reads what the other writes, and ends when the other does. */
function socketPair(): [Duplex, Duplex] {
  const waiting: ((() => void) | undefined)[] = [];
  const side = (own: 0 | 1, other: 0 | 1): Duplex =>
    new Duplex({
      read(): void {
        const resume = waiting[other];
        waiting[other] = undefined;
        resume?.();
      },
      write(chunk: Buffer, _encoding, done): void {
        if (pair[other].push(chunk)) done();
        else waiting[own] = done;
      },
      final(done): void {
        pair[other].push(null);
        done();
      },
      destroy(error, done): void {
        if (!pair[own].writableFinished) pair[other].destroy();
        done(error);
      },
    });
  const pair: [Duplex, Duplex] = [side(0, 1), side(1, 0)];
  return pair;
}

/** Answers a WebSocket handshake in this process. Nothing if the request is not one. */
export function acceptWebSocket({ ctx, headers: given, upgrade }: BridgeCall): Accepted | undefined {
  const request = new IncomingMessage(new Socket());
  request.method = ctx.request.method;
  request.headers = { upgrade };
  for (const name of ['sec-websocket-key', 'sec-websocket-version', 'sec-websocket-protocol'])
    request.headers[name] = given.get(name);
  const [inner, socket] = socketPair();
  const headers = new HeaderList();
  let accepted: Accepted | undefined;
  new WebSocketServer({ noServer: true, clientTracking: false, autoPong: false, maxPayload: LONGEST_MESSAGE })
    .on('wsClientError', () => {})
    .on('headers', (lines) => {
      for (const [name = '', value = ''] of lines.slice(1).map((line) => line.split(': '))) headers.append(name, value);
    })
    .handleUpgrade(request, inner, Buffer.alloc(0), (webSocket) => {
      // The library has written its reply's head, which the proxy sends in its own way.
      socket.read();
      accepted = { webSocket, headers, socket };
    });
  return accepted;
}
