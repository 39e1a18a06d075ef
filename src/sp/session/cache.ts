interface Entry<Value> {
  readonly value: Value;
  readonly weight: number;
  readonly expiry: NodeJS.Timeout;
}

/** Holds values up to a total weight, each until it goes unused for `idleMs`. The least recently used gives way. */
export class Cache<Value> {
  /** Least recently used first. */
  readonly #entries = new Map<string, Entry<Value>>();
  readonly #maxWeight: number;
  readonly #idleMs: number;
  #weight = 0;

  constructor(maxWeight: number, idleMs: number) {
    this.#maxWeight = maxWeight;
    this.#idleMs = idleMs;
  }

  get(name: string): Value | undefined {
    return this.#entries.get(name)?.value;
  }

  /** Also counts as a use. */
  set(name: string, value: Value, weight: number): void {
    this.delete(name);
    if (this.#idleMs === 0 || weight > this.#maxWeight) return;
    // A timer, so that keys also leave a process that gets no more requests.
    const expiry = setTimeout(() => {
      this.delete(name);
    }, this.#idleMs).unref();
    this.#entries.set(name, { value, weight, expiry });
    this.#weight += weight;
    for (const oldest of this.#entries.keys()) {
      if (this.#weight <= this.#maxWeight) return;
      this.delete(oldest);
    }
  }

  delete(name: string): void {
    const entry = this.#entries.get(name);
    if (!entry) return;
    clearTimeout(entry.expiry);
    this.#entries.delete(name);
    this.#weight -= entry.weight;
  }
}
