import { type Call, type Conversation, type Delay, MOST_PENDING, secondsSince } from '../protocol.ts';
import { Command, LONGEST_ARGUMENT } from './command.ts';
import type { Faults } from './faults.ts';
import { CommandParser, type Reply, ReplyParser } from './resp.ts';

export interface RedisCall extends Call {
  /** `unknown` for one that the backend does not know. */
  readonly command: string;
}

const SUBSCRIPTION = /^[ps]?(un)?subscribe$/;
const MESSAGE = /^[ps]?message$/;

/** Replies come in the order of their commands, among Pub/Sub messages that answer none. */
export class RedisConversation implements Conversation {
  readonly #faults: Faults;
  readonly #onCall: (call: RedisCall) => void;
  readonly #commands: CommandParser;
  readonly #replies = new ReplyParser();
  readonly #pending: Command[] = [];
  #reading: Command | undefined;
  #keyDelay: number | undefined;
  /** Replies to come for commands that were pushed out of `#pending`. */
  #unmatched = 0;
  /** What `CLIENT REPLY` last asked for. */
  #replyMode = 'on';
  /** A subscription is confirmed once for each channel, and the first confirmation ends the command. */
  #moreConfirmations = 0;
  /** Redis counts shard channels apart. */
  #subscriptions = { plain: 0, shard: 0 };

  constructor(faults: Faults, onCall: (call: RedisCall) => void) {
    this.#faults = faults;
    this.#onCall = onCall;
    this.#commands = new CommandParser(Math.max(LONGEST_ARGUMENT, faults.longestKey));
  }

  *fromClient(chunk: Buffer): Generator<Delay> {
    for (const argument of this.#commands.parse(chunk)) {
      if (this.#reading) {
        this.#reading.add(argument);
        this.#keyDelay ??= this.#faults.forKey(this.#reading.name, argument);
      } else this.#reading = new Command(argument);
      if (argument.index < argument.count - 1) continue;
      const milliseconds = this.#keyDelay ?? this.#faults.forAnyKey(this.#reading.name);
      this.#await(this.#reading);
      this.#reading = this.#keyDelay = undefined;
      // Redis runs no command before it has the last byte.
      if (milliseconds) yield { offset: argument.end - 1, milliseconds };
    }
  }

  fromBackend(chunk: Buffer): void {
    for (const reply of this.#replies.parse(chunk)) {
      if (!this.#answersCommand(reply)) continue;
      if (this.#unmatched > 0) this.#unmatched--;
      else this.#finish(this.#pending.shift(), reply);
    }
  }

  close(): void {
    for (const command of this.#pending.splice(0)) this.#finish(command);
  }

  #await(command: Command): void {
    if (!this.#getsReply(command)) {
      this.#finish(command);
    } else if (this.#pending.push(command) > MOST_PENDING) {
      // Pausing instead would deadlock a client that writes a whole pipeline before it reads.
      this.#unmatched++;
      this.#finish(this.#pending.shift());
    }
  }

  #getsReply(command: Command): boolean {
    const before = this.#replyMode;
    let asked = command.name === 'reset' ? 'on' : undefined;
    if (command.name === 'client') asked = /^client reply (on|off|skip)$/.exec(command.line.toLowerCase())?.[1];
    this.#replyMode = before === 'off' && asked !== 'on' ? 'off' : (asked ?? 'on');
    return (asked ?? before) === 'on';
  }

  #answersCommand({ type, first, last }: Reply): boolean {
    const isPush = type === '>';
    if (!isPush && type !== '*') return true;
    const next = this.#pending[0];
    // In RESP 2, only the connection's state tells a message from a list that looks like one.
    const mayBePubSub = isPush || this.#subscriptions.plain + this.#subscriptions.shard > 0;
    if (!SUBSCRIPTION.test(first)) return !isPush && !(mayBePubSub && MESSAGE.test(first));
    if (!mayBePubSub && next?.name !== first && this.#moreConfirmations === 0) return true;
    if (!isPush) this.#subscriptions[/^s(un)?subscribe$/.test(first) ? 'shard' : 'plain'] = Number(last);
    if (this.#moreConfirmations > 0) {
      this.#moreConfirmations--;
      return false;
    }
    if (next?.name !== first) return false;
    this.#moreConfirmations = Math.max(0, next.argumentCount - 1);
    return true;
  }

  #finish(command: Command | undefined, reply?: Reply): void {
    if (command === undefined) return;
    if (reply && command.name === 'reset') this.#subscriptions = { plain: 0, shard: 0 };
    this.#onCall({
      command: reply?.type === '-' && reply.first.startsWith('ERR unknown command') ? 'unknown' : command.name,
      seconds: reply && secondsSince(command.startedAt),
      variable: (name) => (name === 'redis_cmd_line' ? command.line : undefined),
    });
  }
}
