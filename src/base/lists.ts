/** As `flat`, which is slow and leaves spare room in its result. Given one list, it returns that very list. */
export function joined<T>(lists: readonly T[][]): T[] {
  return (lists.length === 1 && lists[0]) || lists.flat(1);
}
