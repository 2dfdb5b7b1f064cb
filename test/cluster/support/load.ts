// A steady, bounded load that notes every request that fails.
import { once } from 'node:events';
import { Agent } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { type Sent, send } from '../../support/client.ts';

/** A replica, or a load balancer. */
interface Replica {
  address?: string;
  ports: Record<string, number>;
}

const LONGEST_RUN = 300_000;
const PAUSE = 20;

/** For each replica: two kept-alive connections, one client that reconnects each time, and one that does so over TLS. */
export function startLoad(replicas: Replica[], request: Sent) {
  const deadline = Date.now() + LONGEST_RUN;
  const inRotation = new Set(replicas);
  const failures: string[] = [];
  const agent = new Agent({ keepAlive: true });

  function startClient(replica: Replica, how: Sent) {
    const client = { replica, answered: 0, done: Promise.resolve() };
    client.done = (async () => {
      for (; inRotation.has(replica) && Date.now() < deadline; await sleep(how.tls ? PAUSE * 5 : PAUSE)) {
        const port = how.tls ? replica.ports.https : replica.ports.http;
        const reply = await send(port, { ...request, ...how, to: replica.address }).catch((error) => ({
          status: 0,
          body: error.message,
        }));
        if (reply.status !== 200 && failures.length < 20) failures.push(`${reply.status} ${reply.body}`);
        client.answered++;
      }
    })();
    return client;
  }

  const clients = replicas.flatMap((one) =>
    [{ agent }, { agent }, {}, { tls: {} }].map((how) => startClient(one, how)),
  );
  const stop = async () => {
    inRotation.clear();
    await Promise.all(clients.map(({ done }) => done));
    agent.destroy();
  };
  onTestFinished(stop);

  /** Resolves once every client has had further answers, so that a stalled load cannot pass for a clean one. */
  async function flowing() {
    const marks = clients.filter(({ replica }) => inRotation.has(replica)).map((one) => [one, one.answered + 3]);
    expect(marks.length).toBeGreaterThan(0);
    await expect.poll(() => marks.every(([client, mark]) => client.answered >= mark)).toBe(true);
  }

  return {
    flowing,
    /** As a load balancer does with a replica that is not ready. */
    remove: (replica: Replica) => void inRotation.delete(replica),
    /** Resolves to the failures. */
    async finish() {
      await flowing();
      await stop();
      return failures;
    },
  };
}

export async function openWebSocket(replica: Replica, { host, path }: Sent) {
  const socket = new WebSocket(`ws://127.0.0.1:${replica.ports.http}${path}`, { headers: { host } });
  await once(socket, 'open');
  const closed = new Promise((resolve) => socket.on('error', () => {}).on('close', () => resolve('closed')));
  // A tunnel that is silent for the route's read timeout is closed.
  const heartbeat = setInterval(() => socket.ping(), 1000);
  closed.then(() => clearInterval(heartbeat));
  return {
    echo(text: string) {
      socket.send(text);
      return Promise.race([once(socket, 'message').then(([data]) => String(data)), closed]);
    },
    close: () => socket.terminate(),
  };
}
