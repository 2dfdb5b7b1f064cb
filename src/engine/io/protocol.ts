import type { Socket } from 'node:net';
import type { Connection } from '../../sdk/context.ts';

/** One way to speak HTTP on connections that a listener has accepted. */
export interface Protocol {
  /** The socket is paused, and what has been read from it is put back. */
  serve(socket: Socket, connection: Connection): void;
  /** From now on, tells clients to send no more requests on their connections. */
  drain(): void;
  /** After `drain`: closes idle connections now, and the others once their requests are done. */
  closeIdle(): void;
}
