// Reads a parameter from a request, in the style that the document gives it.
import type { ParsedUrlQuery } from 'node:querystring';
import { type JsonObject, parseJson, percentDecode, type Request } from '../../../sdk/index.ts';
import type { Shape } from './shapes.ts';

export interface Parameter {
  readonly name: string;
  /** `path`, `query`, `header` or `cookie`. */
  readonly place: string;
  readonly style: string;
  readonly explodes: boolean;
  readonly isRequired: boolean;
  /** It has `content` with a JSON type, in place of a style. */
  readonly isJson: boolean;
  readonly schema: unknown;
  readonly shape: Shape;
}

export interface ParameterSource {
  readonly request: Request;
  readonly path: ReadonlyMap<string, string>;
  readonly query: ParsedUrlQuery;
}

const SEPARATORS = new Map([
  ['spaceDelimited', ' '],
  ['pipeDelimited', '|'],
]);

function textsOf({ name, place }: Parameter, { request, path, query }: ParameterSource): string[] {
  if (place === 'header') return request.headers.getAll(name);
  if (place === 'query') return [query[name] ?? []].flat();
  const text = place === 'path' ? path.get(name) : request.cookie(name);
  if (text === undefined) return [];
  return [place === 'cookie' ? percentDecode(text) : text];
}

/** An object whose properties are query arguments of their own. */
function spreadObject({ name, style, shape }: Parameter, query: ParsedUrlQuery): JsonObject[] {
  const fields = Object.entries(query).flatMap(([key, texts]): [string, typeof texts][] => {
    if (style !== 'deepObject') return shape.has(key) ? [[key, texts]] : [];
    return key.startsWith(`${name}[`) && key.endsWith(']') ? [[key.slice(name.length + 1, -1), texts]] : [];
  });
  return fields.length > 0 ? [shape.fromFields(fields)] : [];
}

function withoutPrefix({ name, style, explodes, shape }: Parameter, text: string): string {
  const matrixPrefix = explodes && shape.types.has('object') ? ';' : `;${name}=`;
  const prefix = style === 'matrix' ? matrixPrefix : '.';
  return (style === 'matrix' || style === 'label') && text.startsWith(prefix) ? text.slice(prefix.length) : text;
}

function piecesOf({ name, place, style, explodes, shape }: Parameter, text: string): string[] {
  if (explodes && place === 'query' && style === 'form') return [text];
  if (explodes && style === 'label') return text.split('.');
  if (explodes && style === 'matrix') return text.split(shape.types.has('object') ? ';' : `;${name}=`);
  const pieces = text.split(SEPARATORS.get(style) ?? ',');
  return place === 'header' ? pieces.map((piece) => piece.trim()) : pieces;
}

function pairsOf(pieces: readonly string[], explodes: boolean): [string, string | undefined][] {
  if (!explodes) return pieces.flatMap((name, at) => (at % 2 === 0 ? [[name, pieces[at + 1]]] : []));
  return pieces.map((piece) => {
    const [name = '', ...value] = piece.split('=');
    return [name, value.join('=')];
  });
}

/**
 * A list of readings for each time that the parameter occurs, of which one must fit. Every repeat is checked, since
 * backends differ in which they take.
 */
export function readParameter(parameter: Parameter, source: ParameterSource): unknown[][] {
  const { place, style, explodes, isJson, shape } = parameter;
  const texts = textsOf(parameter, source).map((text) => withoutPrefix(parameter, text));
  if (isJson) return texts.map((text) => [parseJson(text) ?? text]);
  const isSpread = place === 'query' && (style === 'deepObject' || (explodes && shape.types.has('object')));
  if (isSpread && texts.length === 0) return spreadObject(parameter, source.query).map((object) => [object]);
  const [only] = texts.length === 1 ? texts : [];
  if (shape.types.has('array') && texts.length > 0) {
    const items = shape.fromItems(texts.flatMap((text) => piecesOf(parameter, text)));
    return [only !== undefined && shape.types.size > 1 ? [items, shape.fromText(only), only] : [items]];
  }
  return texts.map((text) =>
    shape.types.has('object')
      ? [shape.fromFields(pairsOf(piecesOf(parameter, text), explodes)), text]
      : [...new Set([shape.fromText(text), text])],
  );
}
