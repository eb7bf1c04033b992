/**
 * Short-lived things by number. A Map or Set with this much coming and going keeps its outgrown tables chained
 * together, and they keep whole requests alive until a full collection.
 */
export class IdTable<Member> {
  size = 0;
  readonly #members: Record<number, Member> = Object.create(null);

  get(id: number): Member | undefined {
    return this.#members[id];
  }

  /** `id` must be new. */
  add(id: number, member: Member): void {
    this.#members[id] = member;
    this.size++;
  }

  /** `id` must be there. */
  remove(id: number): void {
    delete this.#members[id];
    this.size--;
  }

  values(): Member[] {
    return Object.values(this.#members);
  }
}
