// Anthropic's Messages by OpenAI's Chat Completions.
import { anthropicMessages } from '../../protocols/anthropic-messages.ts';
import { openAiChat } from '../../protocols/openai-chat.ts';
import type { Conversion } from '../conversion.ts';
import { MessageEvents } from './events.ts';
import { messageFrom } from './reply.ts';
import { chatRequestFrom } from './request.ts';
import { ToolNames } from './tool-names.ts';

export const messagesToChat: Conversion = {
  from: anthropicMessages,
  to: openAiChat,
  convert: (request, model) => {
    const names = new ToolNames();
    return {
      body: chatRequestFrom(request, names),
      reply: (reply, status) => messageFrom(reply, status, model, names),
      events: new MessageEvents(names),
    };
  },
  adjustHeaders(headers): void {
    const key = headers.get('x-api-key');
    if (key && !headers.has('authorization')) headers.set('Authorization', `Bearer ${key}`);
    for (const [name] of [...headers]) if (/^(?:anthropic-|x-stainless-|x-api-key$)/i.test(name)) headers.delete(name);
  },
};
