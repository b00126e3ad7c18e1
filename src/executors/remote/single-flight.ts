/** A task that never overlaps itself. Any number of requests while it runs make it run once more. */
export class SingleFlight {
  readonly #task: () => Promise<void>;
  readonly #onError: (error: unknown) => void;
  #state: "idle" | "running" | "again" = "idle";

  constructor(task: () => Promise<void>, onError: (error: unknown) => void) {
    this.#task = task;
    this.#onError = onError;
  }

  request(): void {
    if (this.#state !== "idle") {
      this.#state = "again";
      return;
    }
    this.#state = "running";
    void this.#task()
      .catch(this.#onError)
      .finally(() => {
        const again = this.#state === "again";
        this.#state = "idle";
        if (again) this.request();
      });
  }
}
