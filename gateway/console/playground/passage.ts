// The console's end of one request to the sandbox.
import { Response, upgradeWebSocket, type VisitInfo } from 'browseraccess';
import { type Passage, type ToWorker, WINDOW_BYTES } from '../../../client-lib/shared/sandbox-messages.ts';

type Head = Extract<Passage, { type: 'head' }>;

const [NO_CODE, LOST, INTERNAL_ERROR] = [1005, 1006, 1011];

export function openingOf(
  { method, url, headers, body }: Request,
  { target, address, httpVersion, rawHeaders, kept, user }: VisitInfo,
): ToWorker {
  const { protocol, host } = new URL(url);
  const websocket = headers.get('upgrade') === 'websocket' || undefined;
  const scheme = protocol === 'https:' ? 'https' : 'http';
  const head = {
    app: 0,
    method,
    target,
    version: httpVersion,
    scheme,
    host,
    address,
    port: 0,
    headers: rawHeaders.flat(),
    websocket,
    kept,
    user,
  } as const;
  return { type: 'request', head, hasBody: body !== null };
}

export class RequestPassage {
  readonly response: Promise<Response>;
  readonly #port: MessagePort;
  readonly #request: Request;
  readonly #info: VisitInfo;
  readonly #onEnd: () => void;
  #resolve!: (response: Response) => void;
  #reject!: (error: unknown) => void;
  /** Takes what follows the head. */
  #take: ((passage: Passage) => void) | undefined;
  #onGo: (() => void) | undefined;
  /** Of the request and the response. A handler may answer first, and read afterwards. */
  #unfinishedBodies: number;
  #isOver = false;

  constructor(port: MessagePort, request: Request, info: VisitInfo, onEnd: () => void) {
    [this.#port, this.#request, this.#info, this.#onEnd] = [port, request, info, onEnd];
    this.#unfinishedBodies = request.body ? 2 : 1;
    this.response = new Promise((resolve, reject) => {
      [this.#resolve, this.#reject] = [resolve, reject];
    });
    port.onmessage = ({ data }: MessageEvent<Passage>) => {
      try {
        this.#receive(data);
      } catch {
        this.cut();
      }
    };
    request.signal.addEventListener('abort', () => this.cut());
    if (request.body) this.#upload(request.body.getReader()).catch(() => this.cut());
  }

  cut(): void {
    if (this.#isOver) return;
    this.#send({ type: 'reset' });
    this.#end();
    this.#reject(new Error('The handler gave no answer.'));
    this.#take?.({ type: 'reset' });
  }

  #receive(passage: Passage): void {
    if (passage.type === 'reset') this.cut();
    else if (passage.type === 'go') this.#onGo?.();
    else if (passage.type !== 'head') this.#take?.(passage);
    else if (passage.status === 103) this.#info.earlyHints(passage.headers);
    else this.#resolve(passage.status === 101 ? this.#joinSocket(passage) : this.#responseOf(passage));
  }

  async #upload(reader: ReadableStreamDefaultReader<Uint8Array>): Promise<void> {
    for (let read = await reader.read(); !this.#isOver; read = await reader.read()) {
      this.#send({ type: 'data', chunk: new Uint8Array(read.value ?? []), last: read.done });
      if (read.done) return this.#finishBody();
      await new Promise<void>((resolve) => this.#waitFor(resolve));
    }
    await reader.cancel();
  }

  #responseOf({ status, statusText, headers }: Head): Response {
    let owesGo = false;
    const go = (): void => {
      if (owesGo) this.#send({ type: 'go' });
      owesGo = false;
    };
    const start = (stream: ReadableStreamDefaultController<Uint8Array>): void => {
      this.#take = (passage) => {
        if (passage.type === 'reset') return stream.error(new Error('The handler broke off its answer.'));
        if (passage.type === 'wait') owesGo = true;
        if (passage.type === 'data' && passage.chunk.length > 0) stream.enqueue(passage.chunk);
        if ((stream.desiredSize ?? 0) > 0) go();
        if (passage.type !== 'data' || !passage.last) return;
        stream.close();
        this.#take = undefined;
        this.#finishBody();
      };
    };
    const body = new ReadableStream({ start, pull: go, cancel: () => this.cut() });
    return new Response([204, 205, 304].includes(status) ? null : body, { status, statusText, headers });
  }

  #joinSocket({ headers }: Head): Response {
    const { socket, response } = upgradeWebSocket(this.#request, { headers });
    let [owesGo, sentBytes] = [false, 0];
    socket.ondrain = () => {
      if (owesGo) this.#send({ type: 'go' });
      owesGo = false;
    };
    this.#take = (passage) => {
      if (passage.type === 'message') socket.send(passage.data);
      if (passage.type === 'close') socket.close(passage.code === NO_CODE ? undefined : passage.code, passage.reason);
      if (passage.type === 'reset') socket.close(INTERNAL_ERROR);
      if (passage.type === 'wait' && socket.bufferedAmount === 0) this.#send({ type: 'go' });
      else if (passage.type === 'wait') owesGo = true;
    };
    socket.onmessage = ({ data }) => {
      this.#send({ type: 'message', data });
      const hadRoom = sentBytes < WINDOW_BYTES;
      sentBytes += data.byteLength ?? data.length;
      if (!hadRoom || sentBytes < WINDOW_BYTES) return;
      socket.pause();
      this.#waitFor(() => {
        sentBytes = 0;
        socket.resume();
      });
    };
    socket.onclose = ({ code, reason }) => {
      this.#send(code === LOST ? { type: 'reset' } : { type: 'close', code, reason });
      this.#end();
    };
    return response;
  }

  #waitFor(onGo: () => void): void {
    this.#onGo = onGo;
    this.#send({ type: 'wait' });
  }

  #send(passage: Passage): void {
    this.#port.postMessage(passage);
  }

  #finishBody(): void {
    if (--this.#unfinishedBodies === 0) this.#end();
  }

  #end(): void {
    this.#isOver = true;
    this.#port.close();
    this.#onGo?.();
    this.#onEnd();
  }
}
