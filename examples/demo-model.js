// A stand-in for a provider of language models. It speaks Chat Completions, and repeats what it is told.
// The model `busy` answers 429, so that there is something to fall back from.
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

export async function demoModel(request, response) {
  const { model, messages, stream } = JSON.parse(await text(request));
  const send = (status, body) =>
    response.writeHead(status, { 'content-type': 'application/json' }).end(`${JSON.stringify(body)}\n`);
  if (request.headers.authorization !== 'Bearer demo-provider-key')
    return send(401, { error: { message: 'Wrong key' } });
  if (model === 'busy') return send(429, { error: { message: 'Too many requests', type: 'rate_limit_error' } });

  const content = `The demo model heard: ${JSON.stringify(messages.at(-1)?.content)}`;
  const words = content.split(/(?= )/);
  const prompt_tokens = Math.ceil(JSON.stringify(messages).length / 4);
  const usage = { prompt_tokens, completion_tokens: words.length, total_tokens: prompt_tokens + words.length };
  if (!stream) {
    const choice = { index: 0, message: { role: 'assistant', content }, finish_reason: 'stop' };
    return send(200, { id: 'demo', object: 'chat.completion', model, choices: [choice], usage });
  }
  const chunk = (members) =>
    `data: ${JSON.stringify({ id: 'demo', object: 'chat.completion.chunk', model, ...members })}\n\n`;
  response.writeHead(200, { 'content-type': 'text/event-stream' });
  for (const word of words) {
    response.write(chunk({ choices: [{ index: 0, delta: { role: 'assistant', content: word } }] }));
    await sleep(50);
  }
  response.end(`${chunk({ choices: [{ index: 0, delta: {}, finish_reason: 'stop' }], usage })}data: [DONE]\n\n`);
}
