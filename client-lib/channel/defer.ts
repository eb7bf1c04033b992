type Task = () => void;

const { setImmediate } = globalThis as { setImmediate?: (task: Task) => void };
const waiting: Task[] = [];
let messages: MessageChannel | undefined;

/** Runs a task in the next turn of the event loop. Hidden tabs throttle timers, but not messages. */
export function defer(task: Task): void {
  if (setImmediate) {
    setImmediate(task);
    return;
  }
  if (!messages) {
    messages = new MessageChannel();
    messages.port1.onmessage = () => {
      for (const due of waiting.splice(0)) due();
    };
  }
  if (waiting.push(task) === 1) messages.port2.postMessage(0);
}
