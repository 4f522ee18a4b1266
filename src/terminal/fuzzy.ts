/** Lower is better: how far apart the typed letters lie in the name. Undefined if they are not all there, in order. */
function spread(typed: string, name: string): number | undefined {
  if (name.includes(typed)) return 0;
  let [first, last] = [-1, -1];
  for (const letter of typed) {
    last = name.indexOf(letter, last + 1);
    if (last < 0) return undefined;
    if (first < 0) first = last;
  }
  return last - first;
}

export function fuzzyFilter(typed: string, names: string[]): string[] {
  if (typed === '') return names;
  return names
    .flatMap((name) => {
      const score = spread(typed.toLowerCase(), name.toLowerCase());
      return score === undefined ? [] : [{ name, score }];
    })
    .sort((a, b) => a.score - b.score || a.name.length - b.name.length)
    .map(({ name }) => name);
}
