// Connections to SafeLine's detectors.
import { connect, type Socket } from 'node:net';
import { lookupHost } from '../../../sdk/index.ts';
import { timerMs } from '../../../sdk/internal.ts';
import type { Detector, Settings } from './schema.ts';
import { decodeAnswer, type Verdict } from './t1k.ts';

const MOST_CALLS = 1024;

export class DetectorTimeout extends Error {}

function open({ host, port }: Detector): Socket {
  const socket = host.startsWith('unix:')
    ? connect(host.slice('unix:'.length))
    : connect({ host: host.replace(/^\[|\]$/g, ''), port, lookup: lookupHost, noDelay: true });
  // The call under way hears the error too. An idle connection only has to close.
  return socket.on('error', () => {});
}

function exchange(socket: Socket, question: readonly Buffer[], settings: Settings): Promise<Verdict> {
  return new Promise((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    let received = Buffer.alloc(0);
    let isOver = false;
    const finish = (): void => {
      isOver = true;
      clearTimeout(timer);
      socket.off('data', onData).off('error', fail).off('close', onClose);
    };
    const fail = (error: unknown): void => {
      finish();
      socket.destroy();
      reject(error);
    };
    const enter = (stage: 'connect' | 'send' | 'read'): void => {
      clearTimeout(timer);
      const expire = (): void => fail(new DetectorTimeout(`${stage} timeout`));
      if (!isOver) timer = setTimeout(expire, timerMs(settings[`${stage}_timeout`]));
    };
    const onClose = (): void => fail(new Error('the detector closed the connection'));
    const onData = (chunk: Buffer): void => {
      received = Buffer.concat([received, chunk]);
      try {
        const verdict = decodeAnswer(received);
        if (!verdict) return;
        finish();
        resolve(verdict);
      } catch (error) {
        fail(error);
      }
    };
    const send = (): void => {
      enter('send');
      socket.write(Buffer.concat(question), () => enter('read'));
    };
    socket.on('data', onData).on('error', fail).on('close', onClose);
    if (!socket.connecting) return send();
    enter('connect');
    socket.once('connect', send);
  });
}

/** The connections of one configuration. */
export class Detectors {
  /** Oldest first. */
  readonly #idle = new Map<Socket, { address: string; release(): void }>();
  #calls = 0;

  async ask(detector: Detector, question: readonly Buffer[], settings: Settings): Promise<Verdict> {
    if (this.#calls >= MOST_CALLS) throw new Error('too many calls are waiting for the detector');
    const address = `${detector.host}:${detector.port}`;
    const askOn = async (socket: Socket): Promise<Verdict> => {
      const verdict = await exchange(socket, question, settings);
      this.#keep(socket, address, settings);
      return verdict;
    };
    this.#calls++;
    try {
      const kept = this.#take(address);
      if (!kept) return await askOn(open(detector));
      // The detector may have closed a kept connection just now.
      return await askOn(kept).catch((error: unknown) =>
        error instanceof DetectorTimeout ? Promise.reject(error) : askOn(open(detector)),
      );
    } finally {
      this.#calls--;
    }
  }

  close(): void {
    for (const socket of this.#idle.keys()) socket.destroy();
  }

  #take(address: string): Socket | undefined {
    for (const [socket, idle] of this.#idle) {
      if (idle.address !== address) continue;
      idle.release();
      return socket;
    }
    return undefined;
  }

  #keep(socket: Socket, address: string, { keepalive_size, keepalive_timeout }: Settings): void {
    if (this.#idle.size >= Math.min(keepalive_size, MOST_CALLS)) {
      socket.destroy();
      return;
    }
    const release = (): void => {
      clearTimeout(timer);
      this.#idle.delete(socket);
      socket.off('data', drop).off('close', drop).ref();
    };
    const drop = (): void => {
      release();
      socket.destroy();
    };
    const timer = setTimeout(drop, timerMs(keepalive_timeout)).unref();
    // Bytes that nobody asked for would be taken for the next request's verdict.
    socket.on('data', drop).on('close', drop).unref();
    this.#idle.set(socket, { address, release });
  }
}
