const LONGEST_COMPARED = 64;

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const replace = (row[j] ?? 0) + (a[i] === b[j] ? 0 : 1);
      next.push(Math.min(replace, (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1));
    }
    row = next;
  }
  return row[b.length] ?? 0;
}

const fold = (name: string): string => name.slice(0, LONGEST_COMPARED).toLowerCase().replace(/[-_]/g, '');

/** `; did you mean "x"?` for the known name nearest to a misspelt one, or nothing if none is near. */
export function suggestion(written: string, known: Iterable<string>): string {
  let nearest: string | undefined;
  let least = Math.max(2, Math.floor(written.length / 3)) + 1;
  for (const name of known) {
    const distance = editDistance(fold(written), fold(name));
    if (distance < least) [nearest, least] = [name, distance];
  }
  return nearest === undefined ? '' : `; did you mean "${nearest}"?`;
}
