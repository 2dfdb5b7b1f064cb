import type { IncomingMessage } from 'node:http';

interface BodyRules {
  mostBytes: number;
  tooLarge(): Error;
  cutShort(): Error;
}

/** Past the bound, the rest is read and dropped, so that the client gets to see the refusal. */
export function collectBody(request: IncomingMessage, rules: BodyRules): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let length = 0;
    request.on('data', (chunk: Buffer) => {
      length += chunk.length;
      if (length <= rules.mostBytes) chunks.push(chunk);
      else if (length - chunk.length <= rules.mostBytes) {
        chunks.length = 0;
        reject(rules.tooLarge());
      }
    });
    const cutShort = (): void => reject(rules.cutShort());
    request.on('error', cutShort).on('close', cutShort);
    request.on('end', () => resolve(Buffer.concat(chunks.splice(0))));
    if (request.destroyed) cutShort();
  });
}
