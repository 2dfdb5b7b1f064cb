// Loaded at the first use of grpc-transcode, since it brings in protobufjs.
import { ReplyError } from '../../sdk/index.ts';
import { frame, unframe } from '../kit/grpc-frames.ts';
import { decodeMessage, decodeMessages, type Style } from './protobuf/decode.ts';
import type { Definitions, Method } from './protobuf/definitions.ts';
import { encodeMessage, FieldError } from './protobuf/encode.ts';
import { definitionsFromDescriptors } from './protobuf/from-descriptors.ts';
import { definitionsFromText } from './protobuf/from-text.ts';
import { decodeStatus } from './protobuf/status.ts';

const MOST_MESSAGES = 1_000_000;

export interface Proto {
  readonly content: string;
}

/** Routes share a proto's definitions for as long as it stays the same. */
const compiled = new WeakMap<Proto, Definitions>();

function definitionsOf(proto: Proto): Definitions {
  const { content } = proto;
  const definitions =
    compiled.get(proto) ??
    // Any .proto file has a brace or a semicolon, and base64 has neither.
    (/[{;]/.test(content) ? definitionsFromText(content) : definitionsFromDescriptors(Buffer.from(content, 'base64')));
  compiled.set(proto, definitions);
  return definitions;
}

const json = (value: unknown): Buffer => Buffer.from(JSON.stringify(value));

/** One method, between JSON and gRPC. */
export class Transcoder {
  readonly #definitions: Definitions;
  readonly #method: Method;
  readonly #style: Style;
  readonly #detailType: string | undefined;

  /** Throws if the proto is bad or lacks the method. */
  constructor(proto: Proto, path: string, style: Style, detailType: string | undefined) {
    this.#definitions = definitionsOf(proto);
    const method = this.#definitions.methods.get(path);
    if (method === undefined) throw new Error(`it has no method ${path}`);
    for (const type of [method.input, method.output]) this.#definitions.message(type);
    this.#method = method;
    this.#style = style;
    this.#detailType = detailType?.replace(/^\.?/, '.');
  }

  request(value: unknown): Buffer {
    try {
      return frame(encodeMessage(this.#definitions, this.#method.input, value));
    } catch (error) {
      if (!(error instanceof FieldError)) throw error;
      throw new ReplyError(400, `failed to encode request data to protobuf: ${error.message}`);
    }
  }

  reply(body: Buffer): Buffer {
    const { output, streamsOutput } = this.#method;
    const messages = decodeMessages(this.#definitions, output, unframe(body, MOST_MESSAGES), this.#style);
    if (!streamsOutput && messages.length !== 1) throw new Error(`it has ${messages.length} messages`);
    return json(streamsOutput ? messages : messages[0]);
  }

  /** From `grpc-status-details-bin`. */
  status(details: string): Buffer {
    const type = this.#detailType;
    const decodeDetail =
      type === undefined ? undefined : (value: Buffer) => decodeMessage(this.#definitions, type, value, this.#style);
    return json({ error: decodeStatus(Buffer.from(details, 'base64'), decodeDetail) });
  }
}
