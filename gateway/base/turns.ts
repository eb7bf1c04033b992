const AT_ONCE = 4;
const TURN_MS = 1000;

/** Lets a few senders go on at a time. Some then finish and free their memory, where all together would run out of it. */
export class Turns {
  /** When each turn ends. */
  readonly #current = new Map<object, number>();
  readonly #waiting = new Map<object, () => void>();

  /** Says whether it is the sender's turn. If not, `resume` is called when it is. */
  ask(sender: object, resume: () => void): boolean {
    if (this.#current.has(sender)) return true;
    if (this.#current.size < AT_ONCE) this.#current.set(sender, Date.now() + TURN_MS);
    else this.#waiting.set(sender, resume);
    return this.#current.has(sender);
  }

  /** The sender has finished, or is gone. */
  leave(sender: object): void {
    this.#waiting.delete(sender);
    if (this.#current.delete(sender)) this.#fill();
  }

  /** Ends the turns that have had their time. With room again, nobody has to wait. */
  advance(hasRoom: boolean): void {
    for (const [sender, until] of this.#current) if (until < Date.now()) this.#current.delete(sender);
    if (!hasRoom) {
      this.#fill();
      return;
    }
    const resumes = [...this.#waiting.values()];
    this.#waiting.clear();
    for (const resume of resumes) resume();
  }

  #fill(): void {
    for (const [sender, resume] of this.#waiting) {
      if (this.#current.size >= AT_ONCE) return;
      this.#waiting.delete(sender);
      this.#current.set(sender, Date.now() + TURN_MS);
      resume();
    }
  }
}
