// `ngx.socket`. A socket belongs to the request, session or timer that opened it, and is closed with it.
import { isIP, Socket } from 'node:net';
import { lookupHost } from '../../../sdk/index.ts';
import { resolveHost } from '../../../sdk/internal.ts';
import type { AsyncHostFunction, HostFunction, LuaCall } from '../call.ts';
import { type Connection, TcpConnection, UdpConnection } from '../sockets/connection.ts';
import { keepIdle, takeIdle } from '../sockets/pools.ts';
import { asBuffer, asNumber, asTable, asText, type LuaValue } from '../vm/values.ts';

const MOST_PER_OWNER = 256;
const UNIX = 'unix:';

const owned = new WeakMap<object, Map<LuaValue, Connection>>();
let lastId = 0;

function socketsOf(call: LuaCall): Map<LuaValue, Connection> {
  const owner = call.subject ?? call;
  const known = owned.get(owner);
  if (known) return known;
  const sockets = new Map<LuaValue, Connection>();
  owned.set(owner, sockets);
  call.defer(() => {
    owned.delete(owner);
    for (const connection of sockets.values()) connection.close();
  });
  return sockets;
}

function connectionOf(call: LuaCall, id: LuaValue): Connection {
  const connection = socketsOf(call).get(id);
  if (connection === undefined) throw new Error('closed');
  return connection;
}

function tcpOf(call: LuaCall, id: LuaValue): TcpConnection {
  const connection = connectionOf(call, id);
  if (!(connection instanceof TcpConnection)) throw new Error('not a TCP socket');
  return connection;
}

function close(call: LuaCall, id: LuaValue): undefined {
  const sockets = socketsOf(call);
  sockets.get(id)?.close();
  sockets.delete(id);
}

/** Gives the connection an id. If it is refused or `start` fails, it is closed. */
async function adopt(call: LuaCall, connection: Connection, start?: () => Promise<void>): Promise<number> {
  const sockets = socketsOf(call);
  const id = ++lastId;
  sockets.set(id, connection);
  try {
    if (call.isOver) throw new Error('closed');
    if (sockets.size > MOST_PER_OWNER) throw new Error(`a request or timer may have ${MOST_PER_OWNER} sockets open`);
    await start?.();
    return id;
  } catch (error) {
    connection.close();
    sockets.delete(id);
    throw error;
  }
}

const bare = (host: LuaValue): string => asText(host).replace(/^\[(.*)\]$/, '$1');

export const SOCKET_FUNCTIONS: Record<string, HostFunction> = {
  socket_close: close,
  socket_reuses: (call, id) => tcpOf(call, id).reuses,
  socket_keep(call, id, pool, idleMs, size): LuaValue {
    const connection = tcpOf(call, id);
    if (connection.onActivity) throw new Error('socket busy reading');
    if (!connection.isQuiet) throw new Error('connection in dubious state');
    keepIdle(asText(pool), connection, asNumber(idleMs), asNumber(size));
    return socketsOf(call).delete(id);
  },
};

export const SOCKET_ASYNC_FUNCTIONS: Record<string, AsyncHostFunction> = {
  async tcp_connect(call, host, port, pool, ms): Promise<LuaValue> {
    const idle = takeIdle(asText(pool));
    if (idle) return adopt(call, idle);
    const name = bare(host);
    const target = name.startsWith(UNIX)
      ? { path: name.slice(UNIX.length) }
      : { host: name, port: asNumber(port), lookup: lookupHost, noDelay: true };
    const connection = new TcpConnection(new Socket());
    return adopt(call, connection, () => connection.connect(asNumber(ms), (socket) => socket.connect(target)));
  },
  async tcp_start_tls(call, id, options, ms): Promise<LuaValue> {
    const { host, server_name, verify } = asTable(options);
    const name = bare(server_name ?? host);
    const servername = server_name === undefined || isIP(name) ? undefined : name;
    await tcpOf(call, id).startTls({ host: name, servername, rejectUnauthorized: verify === true }, asNumber(ms));
    return true;
  },
  async udp_connect(call, host, port, ms): Promise<LuaValue> {
    const [address = ''] = await resolveHost(bare(host));
    const connection = new UdpConnection(address);
    return adopt(call, connection, () => connection.connect(asNumber(port), asNumber(ms)));
  },
  async socket_send(call, id, bytes, ms): Promise<LuaValue> {
    await connectionOf(call, id).send(asBuffer(bytes), asNumber(ms));
    return true;
  },
  socket_receive: async (call, id, ms) => (await connectionOf(call, id).receive(asNumber(ms))).toString('latin1'),
  resolve: (_, name) => resolveHost(asText(name)),
};
