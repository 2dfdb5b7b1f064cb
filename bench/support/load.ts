// One timed run of wrk or h2load against a proxy.
import { randomUUID } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { cpuMicroseconds, LOAD_CORE, outputOf, residentMegabytes, scratch, scratchFile } from './processes.ts';
import type { RunningProxy } from './proxies.ts';

export interface Load {
  path?: string;
  /** Requests go to `path` with each number below this in place of `%d`, in turn. */
  spread?: number;
  headers?: Record<string, string>;
  bodyBytes?: number;
  tls?: boolean;
  http2?: boolean;
  /** Requests a second. Without it, as many as the proxy takes. */
  rate?: number;
}

export interface Sample {
  rate: number;
  p99: number;
  cpu: number;
  memory: number;
  errors: number;
}

interface Outcome {
  requests: number;
  rate: number;
  p99: number;
  errors: number;
}

const CONNECTIONS = 64;
const HTTP2_CONNECTIONS = 8;

async function wrk(
  origin: string,
  { path = '/', spread, headers = {}, bodyBytes }: Load,
  seconds: number,
): Promise<Outcome> {
  const script = [
    'wrk.headers["Host"] = "bench.test"',
    ...Object.entries(headers).map(([name, value]) => `wrk.headers["${name}"] = [[${value}]]`),
    bodyBytes ? `wrk.method = "POST"; wrk.body = string.rep("x", ${bodyBytes})` : '',
    spread
      ? `local all, at = {}, 0
         function init() for i = 1, ${spread} do all[i] = wrk.format(nil, string.format("${path}", i - 1)) end end
         function request() at = (at + 7919) % ${spread}; return all[at + 1] end`
      : `wrk.path = "${path}"`,
    `function done(run, latency)
       local e = run.errors
       print("RESULT", run.requests, run.duration, latency:percentile(99), e.connect + e.read + e.write + e.status + e.timeout)
     end`,
  ];
  const command = [
    'wrk',
    '-t1',
    `-c${CONNECTIONS}`,
    `-d${seconds}s`,
    '-s',
    scratchFile('load.lua', script.join('\n')),
    origin,
  ];
  const result = /RESULT\s+(.*)/.exec(await outputOf(LOAD_CORE, command))?.[1] ?? '';
  const [requests = 0, duration = 0, p99 = 0, errors = 0] = result.split(/\s+/).map(Number);
  return { requests, rate: (requests * 1e6) / duration, p99: p99 / 1000, errors };
}

async function h2load(
  origin: string,
  { path = '/', headers = {}, bodyBytes, http2, rate }: Load,
  seconds: number,
): Promise<Outcome> {
  const log = join(scratch, `${randomUUID()}.log`);
  const connections = http2 ? HTTP2_CONNECTIONS : CONNECTIONS;
  const fields = Object.entries(headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]);
  const body = bodyBytes ? ['-d', scratchFile('body', Buffer.alloc(bodyBytes))] : [];
  const output = await outputOf(LOAD_CORE, [
    'h2load',
    `-c${connections}`,
    http2 ? `-m${CONNECTIONS / connections}` : '--h1',
    ...(rate ? [`--rps=${rate / connections}`] : []),
    `-D${seconds}`,
    `--log-file=${log}`,
    ...fields,
    ...body,
    origin + path,
  ]);
  const [, requests = 0, errors = 0] = /(\d+) succeeded, (\d+) failed/.exec(output)?.map(Number) ?? [];
  const times = Float64Array.from(readFileSync(log, 'utf8').trimEnd().split('\n'), (line) =>
    Number(line.split('\t')[2]),
  ).sort();
  rmSync(log);
  return { requests, rate: requests / seconds, p99: (times[Math.floor(times.length * 0.99)] ?? 0) / 1000, errors };
}

export async function measure(proxy: RunningProxy, load: Load, seconds: number): Promise<Sample> {
  const origin = load.tls ? `https://127.0.0.1:${proxy.tlsPort}` : `http://127.0.0.1:${proxy.port}`;
  const before = cpuMicroseconds(proxy.process);
  const { requests, ...outcome } = await (load.http2 || load.rate ? h2load : wrk)(origin, load, seconds);
  return {
    ...outcome,
    cpu: (cpuMicroseconds(proxy.process) - before) / requests,
    memory: residentMegabytes(proxy.process),
  };
}
