// The library's XML parser repairs bad markup, slowly and with a line on stderr for each repair. So it gets none.

const MOST_NODES = 2000;
const DEEPEST = 32;
const NAME = '[A-Za-z_][\\w.:-]*';
const SPACE = '[ \\t\\r\\n]';
const ATTRIBUTE = `${SPACE}+${NAME}${SPACE}*=${SPACE}*(?:"[^<"]*"|'[^<']*')`;
const TOKEN = new RegExp(
  [
    `<(?<start>${NAME})(?<attributes>(?:${ATTRIBUTE})*)${SPACE}*(?<empty>/)?>`,
    `</(?<end>${NAME})${SPACE}*>`,
    '(?<text>[^<]+)',
    '<!--.*?-->',
    '<!\\[CDATA\\[.*?\\]\\]>',
    '^<\\?xml[^<>]*\\?>',
  ].join('|'),
  'ys',
);
const QUOTED = /"[^"]*"|'[^']*'/g;

/** Every node but text. `undefined` if the XML is not well formed, has a DTD or is past the bounds. */
export function countNodes(xml: string): number | undefined {
  const open: string[] = [];
  let nodes = 0;
  for (TOKEN.lastIndex = 0; TOKEN.lastIndex < xml.length; ) {
    const token = TOKEN.exec(xml)?.groups;
    if (token === undefined || (token.end !== undefined && token.end !== open.pop())) return undefined;
    if (token.start !== undefined && token.empty === undefined) open.push(token.start);
    if (token.end === undefined && token.text === undefined)
      nodes += 1 + (token.attributes?.match(QUOTED)?.length ?? 0);
    if (nodes > MOST_NODES || open.length > DEEPEST) return undefined;
  }
  return open.length === 0 ? nodes : undefined;
}
