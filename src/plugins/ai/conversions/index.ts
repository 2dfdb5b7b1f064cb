import type { Conversion } from './conversion.ts';
import { embeddingsToVertex } from './embeddings-to-vertex.ts';
import { messagesToChat } from './messages-to-chat/index.ts';

export const CONVERSIONS: readonly Conversion[] = [messagesToChat, embeddingsToVertex];
