export const messageSchema = {
  type: 'object',
  properties: {
    role: { description: 'Who says it.', type: 'string', enum: ['system', 'user', 'assistant'] },
    content: { description: 'The text.', type: 'string', minLength: 1 },
  },
  required: ['role', 'content'],
} as const;
