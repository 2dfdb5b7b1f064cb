import { constants } from 'node:fs';
import { open } from 'node:fs/promises';
import { resolve } from 'node:path';
import {
  type Condition,
  checkCondition,
  compileCondition,
  definePlugin,
  type Fault,
  under,
} from '../../../sdk/index.ts';
import { USUAL_BATCHES } from '../../kit/batch/options.ts';
import { checkFormats } from '../entry/format.ts';
import { checkEntry, entryFields, loggerMetadataSchema } from '../entry/options.ts';
import { asJson, createLogger, textsOf } from '../logger.ts';
import { isAllowed } from './allowed-files.ts';
import { rotatorFor } from './log-rotate.ts';

const BATCHES = { ...USUAL_BATCHES, name: 'file-logger', inactive_timeout: 0.01, buffer_duration: 0.1 };
const NOT_ALLOWED = 'is not among plugin_attr.file-logger.allowed_files';
// A link could lead out of an allowed folder, and a pipe with no reader would block for ever.
const APPENDING =
  constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | constants.O_NOFOLLOW | constants.O_NONBLOCK;

function checkPath(path: string | undefined, attributes: { allowed_files: string[] } | undefined): Fault[] {
  const isRefused = path !== undefined && attributes !== undefined && !isAllowed(path, attributes.allowed_files);
  return isRefused ? [{ field: 'path', cause: NOT_ALLOWED }] : [];
}

/** One appending write, which the kernel does not interleave with another thread's. */
async function append(path: string, text: string): Promise<void> {
  const bytes = Buffer.from(text);
  const file = await open(path, APPENDING, 0o640);
  try {
    const { bytesWritten } = await file.write(bytes);
    if (bytesWritten < bytes.length) throw new Error(`only ${bytesWritten} of ${bytes.length} bytes were written`);
  } finally {
    await file.close();
  }
}

/** APISIX's documents write a list of conditions, any of which may hold. One plain condition is taken too. */
const alternativesOf = (match: unknown[][]): unknown[][] =>
  match.every((one) => one.some(Array.isArray) && !isComparison(one)) ? match : [match];
const isComparison = ([first]: unknown[]): boolean => typeof first === 'string' && !/^!?(and|or)$/i.test(first);

export const fileLogger = definePlugin({
  name: 'file-logger',
  version: 0.1,
  priority: 399,
  description: 'Appends a JSON line for each request to a file.',
  schema: {
    type: 'object',
    properties: {
      path: { description: 'The file. By default, that of the metadata.', type: 'string' },
      match: {
        description: 'Conditions. A request is logged if any of them holds.',
        type: 'array',
        maxItems: 20,
        items: { type: 'array' },
      },
      ...entryFields,
    },
  },
  metadataSchema: {
    type: 'object',
    properties: {
      path: { description: 'The file, for configurations that name none.', type: 'string' },
      ...loggerMetadataSchema.properties,
    },
  },
  attributesSchema: {
    type: 'object',
    properties: {
      allowed_files: {
        description: 'The files that `path` may name. An item that ends in `/` allows all below that folder.',
        type: 'array',
        items: { type: 'string', minLength: 1 },
        default: [],
      },
    },
  },
  *check(config, tools) {
    yield* [...checkPath(config.path, tools.attributes()), ...checkEntry(config)];
    for (const vars of alternativesOf(config.match ?? [])) yield* under('match', checkCondition(vars));
  },
  checkMetadata: (metadata, tools) => [...checkPath(metadata.path, tools.attributes()), ...checkFormats(metadata)],
  create(config, scope) {
    const conditions: Condition[] | undefined = config.match && alternativesOf(config.match).map(compileCondition);
    const rotator = rotatorFor(scope);
    return createLogger({
      plugin: 'file-logger',
      config: { ...config, ...BATCHES },
      scope,
      accepts: conditions && ((ctx) => conditions.some((condition) => condition.test(ctx))),
      parsesBody: conditions?.some(({ needsBody }) => needsBody),
      encode: asJson,
      sink: {
        async send(lines) {
          const path = config.path ?? scope.metadata()?.path;
          if (path === undefined) throw new Error('neither the configuration nor the metadata has a path');
          if (!isAllowed(path, scope.attributes.allowed_files)) throw new Error(`the path ${NOT_ALLOWED}`);
          await rotator?.rotateIfDue(resolve(path));
          await append(resolve(path), `${textsOf(lines).join('\n')}\n`);
        },
        close: () => rotator?.settled(),
      },
    });
  },
});
