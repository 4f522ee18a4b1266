import { RequestError } from './failure';

/** Handed to a request, which must stop on `signal` and report the bytes that arrive. */
export interface Deadline {
  signal: AbortSignal;
  onBytes: (length: number) => void;
}

// A transfer may take as long as it needs at this speed, so a trickle cannot hold a command for ever.
const SLOWEST_BYTES_PER_MS = 16;

/** Gives a request `timeout` milliseconds to start answering once it is sent, and as long for any pause after. */
export function withDeadline<T>(
  timeout: number,
  bytesToSend: number,
  request: (deadline: Deadline) => Promise<T>,
  /** The setting that `timeout` comes from, if any. */
  setting?: string,
): Promise<T> {
  const controller = new AbortController();
  let budgetEnds = performance.now() + timeout + bytesToSend / SLOWEST_BYTES_PER_MS;
  let ends = budgetEnds;
  let timer: NodeJS.Timeout | undefined;
  const onBytes = (length: number): void => {
    budgetEnds += length / SLOWEST_BYTES_PER_MS;
    ends = Math.min(budgetEnds + timeout, performance.now() + timeout);
  };
  const expiry = new Promise<never>((_, reject) => {
    // Counted in short steps, and a late step adds its delay: while pwm itself is busy, nobody else is slow.
    const step = Math.min(timeout, 100);
    let last = performance.now();
    timer = setInterval(() => {
      const now = performance.now();
      const delay = now - last > 2 * step ? now - last - step : 0;
      [last, ends, budgetEnds] = [now, ends + delay, budgetEnds + delay];
      if (now < ends) return;
      const named = setting ? ` (the \`${setting}\` setting)` : '';
      reject(new RequestError(`did not answer within ${timeout / 1000} s${named}`, { timedOut: true }));
      controller.abort();
    }, step);
  });
  // In a promise, so that the timer also ends if `request` throws at once. Its rejection would end the agent.
  const answer = new Promise<T>((resolve) => resolve(request({ signal: controller.signal, onBytes })));
  return Promise.race([answer, expiry]).finally(() => {
    clearInterval(timer);
  });
}
