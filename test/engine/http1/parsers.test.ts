import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ONLY_NODE_TAKES, ONLY_WE_TAKE, READ_DIFFERENTLY } from './differences.ts';
import { replies, requests } from './messages.ts';
import { nodeReply, nodeRequest, ourReply, ourRequest } from './readers.ts';

// Each run reads its message a few hundred times, so a long fuzz takes fewer of them than it asks for.
const { numRuns: asked } = fc.readConfigureGlobal();
const numRuns = Math.max(1000, Math.floor(asked * 0.4));

const explains = (differences, text, message) => Object.values(differences).some((is) => is(text, message));

describe.each([
  ['requests', requests, ourRequest, nodeRequest],
  ['replies', replies, ourReply, nodeReply],
])('%s', (kind, messages, readOurs, readNodes) => {
  test("are taken, refused and read as by Node's parser, wherever they are split", async () => {
    const counts = { both: 0, neither: 0, ours: 0, nodes: 0 };
    await fc.assert(
      fc.asyncProperty(messages, async (text) => {
        const [ours, nodes] = [readOurs([text]), await readNodes(text)];
        const splits = Array.from(text, (_, at) => [text.slice(0, at), text.slice(at)]);
        const readings = [...splits, [...text]].map((pieces) => JSON.stringify(readOurs(pieces)));
        expect([...new Set(readings)]).toEqual([JSON.stringify(ours)]);
        if (ours && !nodes) expect(explains(ONLY_WE_TAKE[kind], text, ours), 'only we take it').toBe(true);
        else if (nodes && !ours) expect(explains(ONLY_NODE_TAKES[kind], text, nodes), 'only Node takes it').toBe(true);
        else if (!explains(READ_DIFFERENTLY[kind], text, ours)) expect(ours).toEqual(nodes);
        counts[ours ? (nodes ? 'both' : 'ours') : nodes ? 'nodes' : 'neither']++;
      }),
      { numRuns },
    );
    // The differences must stay the exception.
    expect(Math.min(counts.both, counts.neither)).toBeGreaterThan(numRuns / 5);
    expect(counts.ours + counts.nodes).toBeLessThan(numRuns / 4);
  });
});
