import { createHash } from 'node:crypto';

const ALLOWED = /^[\w-]{1,64}$/;

/** OpenAI allows fewer names for tools than Anthropic does. A hash keeps those that must change apart. */
export class ToolNames {
  readonly #originals = new Map<string, string>();

  forProvider(name: string): string {
    if (ALLOWED.test(name)) return name;
    const hash = createHash('sha256').update(name).digest('hex').slice(0, 8);
    const allowed = `${name.slice(0, 55).replace(/[^\w-]/g, '_')}_${hash}`;
    this.#originals.set(allowed, name);
    return allowed;
  }

  forClient(name: unknown): string {
    return typeof name === 'string' ? (this.#originals.get(name) ?? name) : '';
  }
}
