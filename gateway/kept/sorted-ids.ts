/** Ids in order. Nearly all come at the end and leave at the start. */
export class SortedIds {
  readonly #ids: number[] = [];

  get size(): number {
    return this.#ids.length;
  }

  add(id: number): void {
    this.#ids.splice(this.#countBelow(id), 0, id);
  }

  /** `id` must be there. */
  delete(id: number): void {
    this.#ids.splice(this.#countBelow(id), 1);
  }

  find(test: (id: number) => boolean): number | undefined {
    return this.#ids.find(test);
  }

  after(id: number, limit: number): number[] {
    const start = this.#countBelow(id + 1);
    return this.#ids.slice(start, start + limit);
  }

  before(id: number, limit: number): number[] {
    const end = this.#countBelow(id);
    return this.#ids.slice(Math.max(0, end - limit), end);
  }

  #countBelow(id: number): number {
    let [low, high] = [0, this.#ids.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#ids[middle] as number) < id) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
