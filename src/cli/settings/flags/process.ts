// The logs, threads and limits of the process.
// biome-ignore-all format: a table reads best with one shape for every row
// biome-ignore-all lint/nursery/useExplicitReturnType: the table is the source of the type

import { DEFAULT_LIMITS } from '../../../engine/limits.ts';
import { MOST_AUTOMATIC_WORKERS } from '../../../workers/cpu-count.ts';
import type { FlagReader } from '../reader.ts';
import { duration, integer, matching, oneOf, orWord, path, size } from '../values.ts';

const seconds = (milliseconds: number): string => `${milliseconds / 1000}s`;

export function logFlags(flag: FlagReader) {
  flag.beginGroup('Logging');
  return {
    logLevel: flag.one('log-level', oneOf('debug', 'info', 'warn', 'error'), 'info',
      'The log level of the error log, which goes to standard error.'),
    logFile: flag.optional('log-file', path,
      'Append the error log to this file instead of standard error.'),
    accessLog: flag.one('access-log', oneOf('json', 'text', 'off'), 'json',
      'The access log format. The log goes to standard output.'),
    accessLogFile: flag.optional('access-log-file', path,
      'Append the access log to this file instead of standard output.'),
    accessLogFormat: flag.optional('access-log-format', matching('FORMAT', /^.{1,16384}$/, 'must be one line of at most 16384 characters'),
      "A custom access log format for requests, with `$variables` as in nginx's `log_format`."),
    accessLogEscape: flag.one('access-log-escape', oneOf('default', 'json', 'none'), 'default',
      'How the values in `--access-log-format` are escaped.'),
    accessLogOmits: flag.list('access-log-omit', oneOf('requests', 'streams'), [],
      'Leave HTTP requests, or TCP and UDP streams, out of the access log.'),
  };
}

export function workerFlags(flag: FlagReader) {
  flag.beginGroup('Workers and shutdown');
  return {
    workers: flag.one('workers', orWord(integer(1, 256), 'auto'), 'auto',
      `The number of worker threads. \`auto\` is the CPU limit rounded up, or else the number of cores, and at most ${MOST_AUTOMATIC_WORKERS}.`),
    workerTimeout: flag.one('worker-timeout', duration('1s', '1h'), '30s',
      'Restart a worker thread that is stuck for this long.'),
    shutdownDelay: flag.one('shutdown-delay', duration('0s', '1h'), '0s',
      'Graceful shutdown: how long to keep accepting connections after SIGTERM, while `/readyz` fails.'),
    shutdownTimeout: flag.one('shutdown-timeout', duration('0s', '24h'), '20s',
      'Graceful shutdown: how long to wait for requests to drain after `--shutdown-delay`.'),
  };
}

export function limitFlags(flag: FlagReader) {
  flag.beginGroup('Limits and timeouts');
  return {
    limits: {
      connections: flag.one('max-connections', integer(1, 10_000_000), String(DEFAULT_LIMITS.connections),
        'Maximum client connections for each worker. Further ones are closed at once.'),
      requests: flag.one('max-requests', integer(1, 10_000_000), String(DEFAULT_LIMITS.requests),
        'Maximum concurrent requests for each worker. Further ones get 503.'),
      bodyMemory: flag.one('body-memory', orWord(size('1Mi', '1024Gi'), 'auto'), 'auto',
        'Maximum memory for buffered bodies, for all workers together. `auto` is a quarter of the memory limit, or at most 512Mi with no limit.'),
      bodyBytes: flag.one('max-body-size', size('0', '1024Gi'), '0',
        'Maximum size of a request body or upload, unless a plugin sets one. A larger body gets 413. 0 is no limit.'),
      matchedBodyBytes: flag.one('max-matched-body-size', size('1', '64Mi'), `${DEFAULT_LIMITS.matchedBodyBytes / 2 ** 20}Mi`,
        'Maximum size of a request body that route conditions can match on.'),
      headerBytes: flag.one('max-header-size', size('1Ki', '1Mi'), `${DEFAULT_LIMITS.headerBytes / 1024}Ki`,
        'Maximum size of the headers of a request or response. A larger request gets 431.'),
      headerTime: flag.one('header-timeout', duration('100ms', '1h'), seconds(DEFAULT_LIMITS.headerTime),
        "Timeout for the TLS handshake, and for reading a request's headers."),
      clientSilence: flag.one('client-timeout', duration('100ms', '24h'), seconds(DEFAULT_LIMITS.clientSilence),
        'Idle timeout for a client that is sending a request body or receiving a response.'),
      keepAliveTime: flag.one('keep-alive-timeout', duration('100ms', '24h'), seconds(DEFAULT_LIMITS.keepAliveTime),
        "Idle timeout between requests on a keep-alive connection. Keep it above the load balancer's."),
      streamIdleTime: flag.one('tcp-idle-timeout', duration('100ms', '168h'), seconds(DEFAULT_LIMITS.streamIdleTime),
        'Idle timeout for a TCP stream whose upstream has no `timeout`.'),
      udpIdleTime: flag.one('udp-idle-timeout', duration('100ms', '24h'), seconds(DEFAULT_LIMITS.udpIdleTime),
        'Idle timeout for a UDP session whose upstream has no `timeout`.'),
      udpSessions: flag.one('max-udp-sessions', integer(1, 1_000_000), String(DEFAULT_LIMITS.udpSessions),
        'Maximum sessions for each UDP listener. Each uses a socket.'),
    },
    graphqlBytes: flag.optional('graphql-max-size', size('1', '1Gi'),
      'Maximum size of a request body that the `graphql_` variables and the GraphQL plugins read. If unset, the plugins read 1Mi.'),
    sharedSizes: {
      counters: flag.one('shared-counters', integer(1, 2 ** 25), String(2 ** 18),
        'Maximum keys that all rate limiting plugins together can count at one time.'),
      dictionaryBytes: flag.one('shared-dictionary-size', size('4Ki', '2Gi'), '64Mi',
        'Shared memory for plugin state other than rate limiting, such as Lua shared dictionaries.'),
    },
  };
}
