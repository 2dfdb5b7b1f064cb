// Prometheus's text format.
import type { FamilySnapshot } from './metric-registry.ts';

const escapeHelp = (text: string): string => text.replaceAll('\\', '\\\\').replaceAll('\n', '\\n');
const escapeLabel = (text: string): string => escapeHelp(text).replaceAll('"', '\\"');
const braced = (pairs: string[]): string => (pairs.length === 0 ? '' : `{${pairs.join(',')}}`);

function formatNumber(value: number): string {
  return Math.abs(value) === Number.POSITIVE_INFINITY ? `${value < 0 ? '-' : '+'}Inf` : String(value);
}

export function formatFamily({ type, name, help, labels, buckets, series }: FamilySnapshot): string {
  let text = `# HELP ${name} ${escapeHelp(help)}\n# TYPE ${name} ${type}\n`;
  for (const { labelValues, value, counts } of series) {
    const pairs = labels.map((label, index) => `${label}="${escapeLabel(labelValues[index] ?? '')}"`);
    if (type !== 'histogram') {
      text += `${name}${braced(pairs)} ${formatNumber(value)}\n`;
      continue;
    }
    let total = 0;
    for (const [bucket, count] of counts.entries()) {
      total += count;
      text += `${name}_bucket${braced([...pairs, `le="${buckets[bucket] ?? '+Inf'}"`])} ${total}\n`;
    }
    text += `${name}_sum${braced(pairs)} ${formatNumber(value)}\n${name}_count${braced(pairs)} ${total}\n`;
  }
  return text;
}
