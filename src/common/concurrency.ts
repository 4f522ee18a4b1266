export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

// A file that is sent takes three round trips, so a first sync mostly waits.
export const AT_ONCE = 40;
const LONGEST_TURN_MS = 20;

/** Runs `work` on a bounded number of items at a time. After a failure it starts no more, and lets the rest end. */
export async function forEachAtOnce<T>(
  items: Iterable<T> | AsyncIterable<T>,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const iterator = Symbol.asyncIterator in items ? items[Symbol.asyncIterator]() : items[Symbol.iterator]();
  const failures: unknown[] = [];
  let [turnEnds, pause]: [number, Promise<void> | undefined] = [
    performance.now() + LONGEST_TURN_MS,
    undefined,
  ];
  // Work on local files never waits for anything, and would hold up the agent's other callers.
  const letOthersRun = async (): Promise<void> => {
    await new Promise(setImmediate);
    [turnEnds, pause] = [performance.now() + LONGEST_TURN_MS, undefined];
  };
  const worker = async (): Promise<void> => {
    try {
      while (failures.length === 0) {
        if (performance.now() > turnEnds) await (pause ??= letOthersRun());
        const next = await iterator.next();
        if (next.done) return;
        await work(next.value);
      }
    } catch (error) {
      failures.push(error);
    }
  };
  await Promise.all(
    Array.from({ length: Math.min(AT_ONCE, Array.isArray(items) ? items.length : AT_ONCE) }, worker),
  );
  if (failures.length > 0) throw failures[0];
}

/** Told how far a long task has come. */
export type OnProgress = (done: number, total: number) => void;

export function forEachWithProgress<T>(
  items: readonly T[],
  onProgress: OnProgress | undefined,
  work: (item: T) => Promise<void>,
): Promise<void> {
  let done = 0;
  return forEachAtOnce(items, async (item) => {
    await work(item);
    onProgress?.(++done, items.length);
  });
}
