// One client of an upstream with the scheme `kafka`.
import { promisify } from 'node:util';
import { ProtocolError } from '@platformatic/kafka';
import type { WebSocket } from 'ws';
import { type BodyCharge, HeaderList, messageOf } from '../../../sdk/index.ts';
import type { BridgeCall, BridgeReply } from '../../../sdk/internal.ts';
import { type Credentials, rootCause } from '../../kit/kafka/connection.ts';
import { Consumer } from './consumer.ts';
import { type Command, decodeRequest, encodeResponse, type Outcome } from './pubsub.ts';
import { acceptWebSocket } from './websocket.ts';

const BROKER_TIMEOUT_MS = 10_000;
const TOPIC = /^[\w.-]{1,249}$/;
const FAILED = { fetch: 'failed to fetch message', offset: 'failed to list offset' };

function causeOf(error: unknown): string {
  const cause = rootCause(error);
  return cause instanceof ProtocolError ? cause.apiId : messageOf(cause);
}

async function run(consumer: Consumer, command: Command): Promise<Outcome | undefined> {
  if (command.kind === 'ping') return { state: command.state };
  if (!('topic' in command)) return command.kind === 'none' ? undefined : { error: 'unknown command' };
  const { kind, topic, partition, position } = command;
  try {
    if (!TOPIC.test(topic)) throw new Error('INVALID_TOPIC_EXCEPTION');
    if (kind === 'offset') return { offset: await consumer.offsetAt(topic, partition, position) };
    return { messages: await consumer.fetch(topic, partition, position) };
  } catch (error) {
    return { error: `${FAILED[kind]}, topic: ${topic}, partition: ${partition}, err: ${causeOf(error)}` };
  }
}

async function answer(consumer: Consumer, message: Buffer): Promise<Uint8Array | undefined> {
  let request: ReturnType<typeof decodeRequest>;
  try {
    request = decodeRequest(message);
  } catch {
    return encodeResponse(0n, { error: 'wrong command' });
  }
  const outcome = await run(consumer, request.command);
  return outcome && encodeResponse(request.sequence, outcome);
}

/** Answers in order, and reads no more while an answer is being made or waits for the client. */
function serve(webSocket: WebSocket, consumer: Consumer, charge: BodyCharge): void {
  const send = promisify((data: Uint8Array, done: (error?: Error) => void) => webSocket.send(data, done));
  let turn = Promise.resolve();
  let waiting = 0;
  const enqueue = (work: () => Promise<unknown>): void => {
    if (waiting++ === 0) webSocket.pause();
    turn = turn
      .then(() => webSocket.readyState === webSocket.OPEN && work())
      .catch(() => webSocket.terminate())
      .then(() => {
        if (--waiting === 0) webSocket.resume();
      });
  };
  webSocket.on('error', () => {});
  webSocket.on('ping', (data) => enqueue(() => new Promise((done) => webSocket.pong(data, false, done))));
  webSocket.on('message', (message, isBinary) => {
    if (!isBinary || !Buffer.isBuffer(message)) return;
    enqueue(async () => {
      const response = await answer(consumer, message);
      if (response === undefined) return;
      charge.hold(response.length);
      await send(response);
      charge.hold(0);
    });
  });
}

export async function openSession(call: BridgeCall, credentials: Credentials | undefined): Promise<BridgeReply> {
  const { ctx, node } = call;
  const accepted = acceptWebSocket(call);
  if (accepted === undefined) {
    const body = Buffer.from('{"error_msg":"this route takes only WebSocket connections"}\n');
    return { status: 400, headers: HeaderList.fromRaw(['Content-Type', 'text/plain; charset=utf-8']), body };
  }
  const { webSocket, headers, socket } = accepted;
  const consumer = new Consumer(node, { tls: node.tls, credentials, timeoutMs: BROKER_TIMEOUT_MS });
  ctx.defer(() => consumer.close());
  await consumer.connect().catch((error: unknown) => {
    throw new Error(causeOf(error));
  });
  call.onConnected();
  serve(webSocket, consumer, ctx.chargeBody());
  return { status: 101, headers, socket };
}
