// Vectors for texts, from a provider's Embeddings API.
import type { Context, ServiceCall } from '../../../sdk/index.ts';
import { listOf, objectOf } from '../json.ts';
import { openAiEmbeddings } from '../protocols/openai-embeddings.ts';
import type { ProviderClient } from './client.ts';

const LONGEST_REPLY = 32 * 1024 * 1024;

function unitVector(values: unknown): Float64Array {
  const vector = Float64Array.from(listOf(values), (value) => (typeof value === 'number' ? value : Number.NaN));
  const length = Math.sqrt(dot(vector, vector));
  if (vector.length === 0 || !Number.isFinite(length)) throw new Error('an embedding is missing or malformed');
  return length === 0 ? vector : vector.map((value) => value / length);
}

/** Of unit vectors, this is their cosine similarity. */
export function dot(a: Float64Array, b: Float64Array): number {
  if (a.length !== b.length) throw new Error(`embeddings have ${a.length} and ${b.length} dimensions`);
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += (a[at] ?? 0) * (b[at] ?? 0);
  return sum;
}

/** A unit vector for each text. */
export async function embed(
  client: ProviderClient,
  input: readonly string[],
  settings: Omit<ServiceCall, 'url'>,
  ctx?: Context,
): Promise<Float64Array[]> {
  const { data } = await client.ask(openAiEmbeddings, { input }, { replyLimit: LONGEST_REPLY, ...settings }, ctx);
  const byIndex = new Map(listOf(data).map((item, at) => [objectOf(item).index ?? at, objectOf(item).embedding]));
  return input.map((_, at) => unitVector(byIndex.get(at)));
}
