// Debian's RediSearch has no vectors. This stands before a real Redis, and answers FT.CREATE and FT.SEARCH from the
// hashes in it, in the published format.
import { Redis } from 'ioredis';
import { onTestFinished } from 'vitest';
import { startTcpServer } from '../../support/backend.ts';

function encode(value) {
  if (value instanceof Error) return `-${value.message}\r\n`;
  if (value === null) return '$-1\r\n';
  if (typeof value === 'number') return `:${value}\r\n`;
  if (Array.isArray(value)) return `*${value.length}\r\n${value.map(encode).join('')}`;
  const text = Buffer.from(value).toString('latin1');
  return `$${text.length}\r\n${text}\r\n`;
}

/** The first command's words, and the rest. Nothing if it is unfinished. */
function parse(text) {
  const head = /^\*(\d+)\r\n/.exec(text);
  if (!head) return undefined;
  let rest = text.slice(head[0].length);
  const words = [];
  while (words.length < Number(head[1])) {
    const [mark, length] = /^\$(\d+)\r\n/.exec(rest) ?? [];
    const end = mark && mark.length + Number(length);
    if (!mark || rest.length < end + 2) return undefined;
    words.push(Buffer.from(rest.slice(mark.length, end), 'latin1'));
    rest = rest.slice(end + 2);
  }
  return { words, rest };
}

const floats = (bytes) => Array.from({ length: bytes.length / 4 }, (_, at) => bytes.readFloatLE(at * 4));
const cosine = (a, b) => a.reduce((sum, x, at) => sum + x * b[at], 0) / Math.hypot(...a) / Math.hypot(...b);

export async function startRediSearch(port: number) {
  const redis = new Redis({ host: '127.0.0.1', port });
  onTestFinished(() => redis.disconnect());
  const prefixes = new Map();

  async function run([command, ...words]) {
    const [index, query, ...options] = words.map(String);
    const after = (word, steps) => 2 + options.indexOf(word) + steps;
    if (/^ft\.create$/i.test(command)) {
      if (prefixes.has(index)) throw new Error('Index already exists');
      prefixes.set(index, String(words[after('PREFIX', 2)]));
      return 'OK';
    }
    if (!/^ft\.search$/i.test(command)) return redis.callBuffer(String(command), ...words);
    if (!prefixes.has(index)) throw new Error(`${index}: no such index`);
    const [, tagField, tag, field, parameter, score] = /^\(@(\w+):{(\w+)}\)=>\[KNN \d+ @(\w+) \$(\w+) AS (\w+)]$/.exec(
      query,
    );
    const vector = floats(words[after(parameter, 1)]);
    const returned = words.slice(after('RETURN', 2), after('RETURN', 2) + Number(words[after('RETURN', 1)]));
    const found = [];
    for (const key of await redis.keys(`${prefixes.get(index)}*`)) {
      const hash = await redis.hgetallBuffer(key);
      if (String(hash[tagField]) === tag)
        found.push({ ...hash, key, [score]: `${1 - cosine(vector, floats(hash[field]))}` });
    }
    found.sort((a, b) => a[score] - b[score]);
    return [found.length, ...found.flatMap((one) => [one.key, returned.flatMap((name) => [name, one[name]])])];
  }

  const server = await startTcpServer((socket) => {
    let unread = '';
    let answered = Promise.resolve();
    socket.on('data', (piece) => {
      unread += piece.toString('latin1');
      for (let next = parse(unread); next; next = parse(unread)) {
        const { words } = next;
        unread = next.rest;
        answered = answered.then(async () => socket.write(encode(await run(words).catch((error) => error)), 'latin1'));
      }
    });
  });
  return { port: server.port, prefixes };
}
