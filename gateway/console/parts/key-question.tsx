import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../../client-lib/shared/text.ts';
import type { KeyOffer } from '../session.ts';
import { Card, Problem } from './layout.tsx';

/** Any page can send the browser to a key link, so the choice that has the focus is the one that changes nothing. */
export function KeyQuestion({ offer }: { offer: KeyOffer }): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const [problem, setProblem] = useState<string>();
  useEffect(() => dialog.current?.showModal(), []);
  const title = 'Switch to another key?';
  const accept = (): Promise<void> => offer.accept().catch((error: unknown) => setProblem(messageOf(error)));
  return (
    <dialog ref={dialog} class="narrow" aria-label={title} aria-describedby="key-question" onClose={offer.decline}>
      <Card title={title}>
        <p id="key-question">
          A link brought a key other than the one you are using. If you switch, this browser forgets your current key,
          whatever this tab publishes stops, and its inbox is emptied.
        </p>
        <p class="hint">Switch only if you meant to open that link, and have a copy of your current key.</p>
        <div class="row">
          <button type="button" class="primary" onClick={() => dialog.current?.close()}>
            Keep my key
          </button>
          <button type="button" onClick={accept}>
            Switch key
          </button>
        </div>
        <Problem>{problem}</Problem>
      </Card>
    </dialog>
  );
}
