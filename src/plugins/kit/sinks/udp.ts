import { createSocket, type Socket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import { messageOf } from '../../../sdk/index.ts';
import { resolveHost, timerMs } from '../../../sdk/internal.ts';
import { PartlySent } from '../batch/failures.ts';

export const DATAGRAM_BYTES = 65_507;

/** Sends each text as one datagram. One that fails, say for its length, does not stop the others. */
export async function sendDatagrams(
  host: string,
  port: number,
  texts: readonly string[],
  timeoutMs: number,
): Promise<void> {
  let opened: Socket | undefined;
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`sending took over ${timeoutMs} ms`)), timerMs(timeoutMs));
  });
  try {
    const [address = host] = await Promise.race([resolveHost(host), timeout]);
    const socket = createSocket(isIPv6(address) ? 'udp6' : 'udp4');
    opened = socket;
    const sendOne = (text: string): Promise<Error | null> => new Promise((resolve) => socket.send(text, resolve));
    const connected = new Promise<void>((resolve, reject) => {
      socket.on('error', reject).on('connect', resolve).connect(port, address);
    });
    await Promise.race([connected, timeout]);
    const errors = await Promise.race([Promise.all(texts.map(sendOne)), timeout]);
    const unsent = errors.flatMap((error, index) => (error ? [index] : []));
    if (unsent.length > 0) throw new PartlySent(messageOf(errors.find(Boolean)), unsent);
  } finally {
    clearTimeout(timer);
    opened?.close();
  }
}
