// OpenAI's embeddings by Vertex AI's `predict`.
import { countOf, objectOf, objectsIn, stringOf } from '../json.ts';
import { openAiEmbeddings } from '../protocols/openai-embeddings.ts';
import type { Body } from '../protocols/protocol.ts';
import type { Conversion } from './conversion.ts';

function instanceOf(item: unknown, at: number): Body {
  if (Array.isArray(item)) return { content: item.join(' ') };
  if (typeof item !== 'string') throw new Error(`input[${at}] must be a string`);
  return { content: item };
}

function replyTo(request: Body, reply: Body, model: string | undefined): Body {
  if (!Array.isArray(reply.predictions)) throw new Error('it has no predictions');
  const embeddings = objectsIn(reply.predictions).map((prediction) => objectOf(prediction.embeddings));
  const data = embeddings.map(({ values }, index) => {
    if (!Array.isArray(values)) throw new Error(`predictions[${index}] has no values`);
    // OpenAI's own clients ask for base64 unless they are told otherwise.
    const isPacked = request.encoding_format === 'base64';
    const embedding = isPacked ? Buffer.from(Float32Array.from(values).buffer).toString('base64') : values;
    return { object: 'embedding', index, embedding };
  });
  const tokens = embeddings.reduce((sum, { statistics }) => sum + countOf(objectOf(statistics).token_count), 0);
  const usage = openAiEmbeddings.writeUsage(tokens, 0);
  return { object: 'list', data, model: stringOf(request.model) ?? model ?? 'unknown', usage };
}

export const embeddingsToVertex: Conversion = {
  from: openAiEmbeddings,
  to: { ...openAiEmbeddings, name: 'vertex-predict' },
  convert: (request, model) => ({
    body: {
      instances: [request.input].flat().map(instanceOf),
      parameters: request.dimensions === undefined ? undefined : { outputDimensionality: request.dimensions },
    },
    // Google's errors have the shape of OpenAI's.
    reply: (reply, status) => (status >= 400 ? reply : replyTo(request, reply, model)),
  }),
};
