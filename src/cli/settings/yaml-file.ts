import { readFileSync } from 'node:fs';
import { decodeText } from '../../base/decode.ts';
import { isObject, type JsonObject, messageOf } from '../../base/json.ts';
import { loadYaml, SyntaxFault } from '../../base/yaml.ts';
import { substituteInText } from '../../sources/files/environment.ts';
import { UsageError } from './reader.ts';

function readValues(path: string): unknown {
  try {
    return loadYaml(substituteInText(decodeText(readFileSync(path)).text), 'standalone') ?? {};
  } catch (error) {
    if (error instanceof SyntaxFault) throw new UsageError(`${path}:${error.lineOffset + 1}: ${error.message}`);
    const isMissing = isObject(error) && error.code === 'ENOENT';
    throw new UsageError(`${path}: ${isMissing ? 'no such file' : messageOf(error)}`);
  }
}

/** A file of settings, with its `${{NAME}}` replaced. */
export function readYamlFile(path: string): JsonObject {
  const values = readValues(path);
  if (!isObject(values)) throw new UsageError(`${path}: must be a map of settings`);
  return values;
}
