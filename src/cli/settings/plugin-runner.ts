// The plugin runner's settings: two flags, or the keys under `ext-plugin` in APISIX's configuration file.
import { randomBytes } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { isObject, type JsonObject } from '../../base/json.ts';
import { describeFault, under } from '../../base/problem.ts';
import { validate } from '../../base/validate.ts';
import { UsageError } from './reader.ts';

export interface PluginRunner {
  /** A program and its arguments. Absent if the runner is started by someone else. */
  readonly command: readonly string[] | undefined;
  readonly socket: string;
  /** A folder to make for the socket, which only this user can enter. */
  readonly privateFolder?: string;
}

export interface RunnerFlags {
  readonly command: string | undefined;
  readonly socket: string | undefined;
}

const PLUGINS = ['ext-plugin-pre-req', 'ext-plugin-post-req', 'ext-plugin-post-resp'];
/** Linux's limit for the path of a Unix socket. Node cuts a longer one short. */
const LONGEST_SOCKET_PATH = 107;

/** One for the process, so that a reload finds the runner where it is. */
const privateFolder = join(tmpdir(), `portico-runner-${randomBytes(8).toString('hex')}`);

const sectionSchema = {
  type: 'object',
  properties: {
    cmd: { type: 'array', minItems: 1, items: { type: 'string' } },
    path_for_test: { type: 'string', minLength: 1 },
  },
  additionalProperties: false,
} as const;

function readSection(section: unknown): { cmd?: string[] | undefined; path_for_test?: string | undefined } {
  if (section === undefined || section === null) return {};
  const checked = validate(sectionSchema, section);
  if (checked.ok) return checked.value;
  throw new UsageError(under('ext-plugin', checked.faults).map(describeFault).join('; '));
}

/** `section` is the file's `ext-plugin`. A flag wins over it. */
export function pluginRunnerOf(flags: RunnerFlags, section: unknown): PluginRunner | undefined {
  const { cmd, path_for_test } = readSection(section);
  const command = flags.command?.trim().split(/\s+/) ?? cmd;
  const given = flags.socket ?? path_for_test;
  if (command === undefined && given === undefined) return undefined;
  const socket = given === undefined ? join(privateFolder, 'runner.sock') : resolve(given);
  if (Buffer.byteLength(socket) > LONGEST_SOCKET_PATH)
    throw new UsageError(`${socket}: the path of the plugin runner's socket may have ${LONGEST_SOCKET_PATH} bytes`);
  return given === undefined ? { command, socket, privateFolder } : { command, socket };
}

/** Tells the `ext-plugin-*` plugins that are `allowed` where the runner listens. */
export function withRunnerSocket(
  attributes: JsonObject,
  runner: PluginRunner | undefined,
  allowed: readonly string[] = PLUGINS,
): JsonObject {
  if (runner === undefined) return attributes;
  const added = PLUGINS.filter((name) => allowed.includes(name)).map((name) => {
    const own = attributes[name] ?? {};
    return [name, isObject(own) ? { socket: runner.socket, ...own } : own];
  });
  return { ...attributes, ...Object.fromEntries(added) };
}
