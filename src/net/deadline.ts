import { RequestError } from './failure';

/** Handed to a request, which must stop on `signal` and report the bytes that arrive. */
export interface Deadline {
  signal: AbortSignal;
  onBytes: (length: number) => void;
}

// A transfer may take as long as it needs at this speed, so a trickle cannot hold a command for ever.
const SLOWEST_BYTES_PER_MS = 16;
const UNCROWDED_REQUESTS = 16;

interface DeadlineOptions {
  /** The setting that the timeout comes from. */
  setting?: string;
  /** How many requests share the line. Above 16, each gets that much more time, as it waits for the others. */
  sharers?: () => number;
}

/** Gives a request `timeout` milliseconds to start answering once it is sent, and as long for any pause after. */
export function withDeadline<T>(
  timeout: number,
  bytesToSend: number,
  request: (deadline: Deadline) => Promise<T>,
  { setting, sharers = () => 1 }: DeadlineOptions = {},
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
      const waited = now - last > 2 * step ? step : now - last;
      const delay = now - last - waited * Math.min(1, UNCROWDED_REQUESTS / sharers());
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
