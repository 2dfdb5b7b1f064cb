// Checks a request against one operation of a document.
import { isObject, type JsonObject } from '../../../sdk/index.ts';
import { parseMultipart } from '../../../sdk/internal.ts';
import { parseBody, repeatsNames } from '../request-validation/body.ts';
import { listOf, type OpenApiDocument, objectOf } from './document.ts';
import { type Parameter, type ParameterSource, readParameter } from './parameters.ts';
import { Shape } from './shapes.ts';
import type { Validators } from './validators.ts';

const MOST_PARAMETERS = 512;
const JSON_TYPE = /[/+]json$/;
const FORM_TYPE = 'application/x-www-form-urlencoded';
/** OpenAPI says that parameters with these names are ignored. */
const RESERVED_HEADER = /^(?:accept|content-type|authorization)$/i;

const mediaTypeOf = (header: string): string => header.split(';', 1)[0]?.trim().toLowerCase() ?? '';

function parameterOf(document: OpenApiDocument, written: JsonObject): Parameter {
  const place = String(written.in);
  const style = String(written.style ?? (place === 'query' || place === 'cookie' ? 'form' : 'simple'));
  const [type = '', media] = Object.entries(objectOf(written.content))[0] ?? [];
  const schema = written.schema ?? objectOf(media).schema ?? true;
  return {
    name: String(written.name),
    place,
    style,
    explodes: (written.explode ?? style === 'form') === true,
    isRequired: written.required === true,
    isJson: JSON_TYPE.test(mediaTypeOf(type)),
    schema,
    shape: new Shape(document, schema),
  };
}

/** A string is the reason why the body cannot be read. Nothing, for a type that has no structure to check. */
function decode(bytes: Buffer, header: string, shape: Shape): { value: unknown } | string | undefined {
  const type = mediaTypeOf(header);
  if (type === 'multipart/form-data') {
    const parts = parseMultipart(bytes, header, true);
    return parts ? { value: shape.fromFields(Object.entries(parts)) } : 'it has no boundary, or over 1,000 parts';
  }
  if (type !== FORM_TYPE && !JSON_TYPE.test(type)) return undefined;
  const body = parseBody(bytes, type === FORM_TYPE ? type : '');
  if (typeof body === 'string') return body;
  if (body.fields) return { value: shape.fromFields(Object.entries(body.fields)) };
  return repeatsNames(bytes, body.value) ? 'an object has a name twice' : body;
}

export class Operation {
  readonly #parameters: Parameter[];
  readonly #needsBody: boolean;
  /** By media type or range. */
  readonly #bodies = new Map<string, { schema: unknown; shape: Shape }>();
  readonly #validators: Validators;

  /** Throws if a reference is broken. */
  constructor(document: OpenApiDocument, pathItem: JsonObject, written: JsonObject, validators: Validators) {
    const listed = [pathItem.parameters, written.parameters].flatMap(listOf);
    if (listed.length > MOST_PARAMETERS) throw new Error(`it has more than ${MOST_PARAMETERS} parameters`);
    const all = listed
      .map((one) => parameterOf(document, document.resolve(one)))
      .filter(({ place, name }) => place !== 'header' || !RESERVED_HEADER.test(name));
    // The operation's own replace those of its path.
    this.#parameters = [...new Map(all.map((one) => [`${one.place} ${one.name}`, one])).values()];
    const { required, content } = document.resolve(written.requestBody);
    this.#needsBody = required === true;
    for (const [type, media] of Object.entries(objectOf(content))) {
      const { schema = true } = objectOf(media);
      this.#bodies.set(mediaTypeOf(type), { schema, shape: new Shape(document, schema) });
    }
    this.#validators = validators;
  }

  get schemas(): unknown[] {
    return [...this.#parameters, ...this.#bodies.values()].map(({ schema }) => schema);
  }

  get describesBody(): boolean {
    return this.#needsBody || this.#bodies.size > 0;
  }

  /** Gives the reason why they do not fit. `skipped` holds places, such as `query`. */
  checkParameters(source: ParameterSource, skipped: ReadonlySet<string>): string | undefined {
    this.#validators.meter.start(source.request.target.length);
    for (const parameter of this.#parameters) {
      const { name, place, isRequired, schema } = parameter;
      if (skipped.has(place)) continue;
      const occurrences = readParameter(parameter, source);
      if (occurrences.length === 0 && isRequired) return `${place} parameter "${name}" is required`;
      for (const readings of occurrences) {
        const reasons = readings.map((value) => this.#validators.check(schema, value));
        if (!reasons.includes(undefined)) return `${place} parameter "${name}": ${reasons[0]}`;
      }
    }
    return undefined;
  }

  checkBody(bytes: Buffer, contentTypes: readonly string[]): string | undefined {
    if (bytes.length === 0) return this.#needsBody ? 'request body is required' : undefined;
    // With two types, the backend might read the body in a way that was not checked.
    if (contentTypes.length > 1) return 'the request has more than one content type';
    const [header = 'application/octet-stream'] = contentTypes;
    const type = mediaTypeOf(header);
    const media = this.#bodies.get(type) ?? this.#bodies.get(type.replace(/\/.*/, '/*')) ?? this.#bodies.get('*/*');
    if (!media) return `content type ${type} is not declared in the spec`;
    const body = decode(bytes, header, media.shape);
    if (typeof body !== 'object') return body && `body: ${body}`;
    const { value } = body;
    const readOnly = media.shape.readOnly.find((name) => isObject(value) && Object.hasOwn(value, name));
    if (readOnly !== undefined) return `body: property "${readOnly}" is read-only`;
    this.#validators.meter.start(bytes.length);
    const reason = this.#validators.check(media.schema, value);
    return reason && `body: ${reason}`;
  }
}
