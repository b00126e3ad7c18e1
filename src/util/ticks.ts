/** The time until the clock next shows a multiple of `periodMs`. Waking up is most of what an idle process costs, so polls share it. */
export const untilTick = (periodMs: number): number => periodMs - (Math.floor(performance.now() + 2) % periodMs) + 2;

/** Like `setInterval`, but in step with all other ticks. Returns the way to stop. */
export function everyTick(periodMs: number, action: () => void): () => void {
  const tick = (): void => {
    timer = setTimeout(tick, untilTick(periodMs));
    action();
  };
  let timer = setTimeout(tick, untilTick(periodMs));
  return () => clearTimeout(timer);
}
