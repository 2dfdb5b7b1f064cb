import { definePlugin, type Reply } from '../../../sdk/index.ts';
import { bodySizeField, readPrompt, refusePrompt, writePrompt } from '../prompt.ts';
import { openAiChat } from '../protocols/openai-chat.ts';
import { messageSchema } from './message-schema.ts';

export const aiPromptDecorator = definePlugin({
  name: 'ai-prompt-decorator',
  version: 0.1,
  priority: 1070,
  description: "Puts fixed messages before and after a client's prompt.",
  schema: {
    type: 'object',
    properties: {
      prepend: { description: "Messages before the client's.", type: 'array', items: messageSchema },
      append: { description: "Messages after the client's.", type: 'array', items: messageSchema },
      max_req_body_size: bodySizeField,
    },
    anyOf: [{ required: ['prepend'] }, { required: ['append'] }],
  },
  create: ({ prepend = [], append = [], max_req_body_size }) => ({
    async rewrite(ctx): Promise<Reply | undefined> {
      const prompt = await readPrompt(ctx, max_req_body_size);
      if ('cause' in prompt) return refusePrompt(ctx, prompt);
      const { protocol = openAiChat, body } = prompt;
      const decorated = protocol.withMessages(body, prepend, append);
      if (decorated !== body) writePrompt(ctx, decorated);
      return undefined;
    },
  }),
});
