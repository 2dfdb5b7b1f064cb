// The servers here are stand-ins that only fail. test/services has the real ones.
import { describe, expect, it, onTestFinished } from 'vitest';
import { openRedis, redisScript } from '../../../../src/plugins/kit/redis/index.ts';
import { DEAD_PORT, startTcpServer } from '../../../support/backend.ts';

function connect(port, more = {}) {
  const address = { host: '127.0.0.1', port };
  const redis = openRedis({
    kind: 'server',
    address,
    connectTimeout: 100,
    commandTimeout: 100,
    idleTimeout: 60_000,
    ...more,
  });
  onTestFinished(redis.release);
  return redis;
}

describe('a Redis connection', () => {
  it('gives up on a silent server, and then lets one call at a time try it', async () => {
    const silent = await startTcpServer((socket) => socket.resume());
    const redis = connect(silent.port);
    await expect(redis.call('ping')).rejects.toThrow(`Redis at 127.0.0.1:${silent.port}: `);
    const round = () => Promise.allSettled(Array.from({ length: 20 }, () => redis.call('ping')));
    await expect.poll(() => round().then(() => silent.sockets.size)).toBeGreaterThan(1);
    expect(silent.sockets.size).toBeLessThan(5);
  });

  it.each([
    "READONLY You can't write against a read only replica. script: 5f0e, on @user_script:1.",
    "ERR Error running script (call to f_5f0e): @user_script:1: @user_script: 1: -READONLY You can't write",
    'LOADING Redis is loading the dataset in memory',
  ])('connects again, and repeats the call, after %s', async (refusal) => {
    let connections = 0;
    const server = await startTcpServer((socket) => {
      const answer = connections++ === 0 ? `-${refusal}\r\n` : '*1\r\n:7\r\n';
      socket.on('data', (command) => socket.write(command.includes('evalsha') ? answer : '$0\r\n\r\n'));
    });
    const redis = connect(server.port, { connectTimeout: 60_000, commandTimeout: 60_000 });
    expect(await redis.run(redisScript('return {7}'), 'key')).toEqual([7]);
    expect(connections).toBe(2);
  });

  it('bounds the calls that wait', async () => {
    const redis = connect(DEAD_PORT);
    const results = await Promise.allSettled(Array.from({ length: 4100 }, () => redis.call('ping')));
    expect(results.filter(({ reason }) => reason.message.includes('calls are waiting'))).toHaveLength(4);
  });

  it.each([
    { kind: 'cluster', name: 'c', nodes: [{ host: '127.0.0.1', port: DEAD_PORT }] },
    { kind: 'sentinel', masterName: 'c', role: 'master', sentinels: [{ host: '127.0.0.1', port: DEAD_PORT }] },
  ])('fails when no node of a $kind answers', async (target) => {
    await expect(connect(DEAD_PORT, target).call('get', 'k')).rejects.toThrow(/^Redis \w+ c: /);
  });

  it('serves its other users until the last has released it', async () => {
    const [one, two] = [connect(DEAD_PORT), connect(DEAD_PORT)];
    one.release();
    one.release();
    await expect(two.call('ping')).rejects.toThrow('ECONNREFUSED');
    two.release();
    await expect(two.call('ping')).rejects.toThrow('was released');
  });
});
