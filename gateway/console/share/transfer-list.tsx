import type { JSX } from 'preact';
import { formatBytes } from '../../../client-lib/shared/text.ts';
import { sentOf, type Transfer } from './transfers.ts';

function TransferRow({ transfer }: { transfer: Transfer }): JSX.Element {
  const { path, address, size, state } = transfer;
  const sent = sentOf(transfer);
  const progress = {
    sending: `${formatBytes(sent)} of ${formatBytes(size)}`,
    done: `Sent, ${formatBytes(size)}`,
    stopped: `Stopped at ${formatBytes(sent)}`,
    changed: 'Not sent, because it has changed on disk',
    received: 'Received',
  };
  return (
    <li class={state}>
      <span class="name">{path}</span>
      <span class="hint">
        {progress[state]} · {address}
      </span>
      {size > 0 && <progress max={size} value={sent} aria-label={`Progress of ${path}`} />}
    </li>
  );
}

export const TransferList = ({ transfers }: { transfers: Transfer[] }): JSX.Element => (
  <ul class="transfers">
    {transfers.map((transfer) => (
      <TransferRow key={transfer.id} transfer={transfer} />
    ))}
  </ul>
);
