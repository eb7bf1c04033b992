import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { BatchSplitter, BatchWriter, readFrames } from '../../client-lib/protocol/batch.ts';
import { borrowEncoded } from '../../client-lib/protocol/byte-buffer.ts';
import { Multiplexer } from '../../client-lib/protocol/multiplexer.ts';
import { Sequencer } from '../../client-lib/protocol/sequencer.ts';
import { encodeRecord, RecordReader } from '../../client-lib/protocol/socket-records.ts';
import { ProtocolError } from '../../client-lib/protocol/wire.ts';

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 7, numRuns: 500 });
const cuts = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

function* pieces(bytes, sizes) {
  for (let [offset, turn] = [0, 0]; offset < bytes.length; offset += sizes[turn++ % sizes.length]) {
    yield bytes.subarray(offset, offset + sizes[turn % sizes.length]);
  }
}

function batchOf(frames, number = 1) {
  const writer = new BatchWriter();
  for (const frame of frames) writer.add(...frame);
  return writer.seal(number, 0);
}

test('a batch has the documented bytes', () => {
  const writer = new BatchWriter();
  writer.add(3 + 128, 2 ** 40, 'hi');
  expect(Buffer.from(writer.seal(1, 2)).toString('hex')).toBe(
    '0000000d' + '000000000001' + '000000000002' + '83' + '010000000000' + '00000002' + '6869',
  );
});

test('frames come back whole, however their bytes are split', () => {
  const frame = fc.tuple(
    fc.nat(255),
    fc.maxSafeNat().map((id) => id % 2 ** 48),
    fc.uint8Array({ maxLength: 100 }),
  );
  check(fc.array(fc.array(frame)), cuts, (batches, sizes) => {
    const [splitter, found] = [new BatchSplitter(1e6), []];
    for (const piece of pieces(Buffer.concat(batches.map((frames) => batchOf(frames))), sizes)) {
      splitter.push(piece, (batch) =>
        readFrames(batch, 100, (type, id, payload) => found.push([type, id, Uint8Array.from(payload)])),
      );
    }
    expect(found).toEqual(batches.flat());
  });
});

test('damaged batches throw nothing but a ProtocolError', () => {
  const frame = fc.tuple(fc.constantFrom(1, 2, 3, 4, 5, 6, 130, 131), fc.nat(2), fc.oneof(fc.json(), fc.uint8Array()));
  check(fc.array(frame), fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 }), (frames, damage) => {
    const ignore = () => undefined;
    const multiplexer = new Multiplexer({ maxFrameBytes: 1000, defer: ignore, onControl: ignore });
    multiplexer.open({ onHead: ignore, onData: ignore, onReset: ignore, onDrain: ignore });
    const bytes = batchOf(frames);
    for (const [place, byte] of damage) bytes[place % bytes.length] = byte;
    try {
      new BatchSplitter(10_000).push(bytes, (batch) => multiplexer.receive(batch));
    } catch (error) {
      expect(error).toBeInstanceOf(ProtocolError);
    }
  });
});

test('whatever links lose, each frame arrives once and in order, and nothing stays queued', () => {
  const step = fc.tuple(
    fc.constantFrom('write', 'write', 'flush', 'deliver', 'deliver', 'ping', 'break', 'resume'),
    fc.nat(1),
  );
  check(fc.array(step, { size: 'large' }), (steps) => {
    const ends = [0, 1].map(() => {
      const end = { written: 0, got: [], wire: [] };
      end.sequencer = new Sequencer({ maxFrameBytes: 100, defer: () => undefined }, (_type, id) => end.got.push(id));
      return end;
    });
    const actions = {
      write: (end) => end.sequencer.write(3, end.written++, ''),
      flush: (end) => end.sequencer.flush(),
      ping: (end) => end.sequencer.ping(),
      deliver: (end, other) => end.wire.length > 0 && other.sequencer.receive(end.wire.shift()),
      // The writer may not notice, and go on sending into the void.
      break: (end) => {
        end.wire = Object.assign([], { push: () => undefined });
      },
      resume: () => {
        for (const [end, other] of [ends, ends.toReversed()]) {
          end.wire = [];
          end.sequencer.attach({ send: (batch) => end.wire.push(batch) }, other.sequencer.received);
        }
      },
    };
    for (const [action, side] of [['resume', 0], ...steps, ['resume', 0]]) actions[action](ends[side], ends[1 - side]);
    for (const [end, other] of [ends, ends.toReversed(), ends]) {
      end.sequencer.flush();
      end.sequencer.ping();
      while (end.wire.length > 0) actions.deliver(end, other);
      expect(other.got).toEqual(Array.from({ length: end.written }, (_, index) => index));
    }
    expect(ends.map(({ sequencer }) => sequencer.backlog)).toEqual([0, 0]);
  });
});

test('WebSocket messages come back whole, however their bytes are split', () => {
  check(fc.array(fc.tuple(fc.boolean(), fc.array(fc.nat(255)))), cuts, (messages, sizes) => {
    const found = [];
    let bytes = [];
    const onPiece = (piece, isText, last) => {
      bytes.push(...piece);
      if (last) [found[found.length], bytes] = [[isText, bytes], []];
    };
    const reader = new RecordReader({ onPiece });
    const records = messages.map(([isText, payload]) => encodeRecord(isText ? 1 : 2, Uint8Array.from(payload)));
    for (const piece of pieces(Buffer.concat(records), sizes)) reader.push(piece);
    expect(found).toEqual(messages);
  });
});

test('texts that wait for credit arrive unmixed, though their buffers are used again', () => {
  const ignore = () => undefined;
  const sizes = fc.array(fc.constantFrom(0, 10, 3000, 40_000, 131_072, 300_000), { minLength: 20, maxLength: 40 });
  const property = fc.property(sizes, (lengths) => {
    const [tasks, texts] = [[], lengths.map((length, index) => String.fromCharCode(65 + index).repeat(length))];
    const options = { maxFrameBytes: 1e6, defer: (task) => tasks.push(task), onControl: ignore };
    const accept = (stream) => ({
      onHead: ({ index }) => stream.write(borrowEncoded(texts[index]), true),
      onDrain: ignore,
    });
    const [gateway, tab] = [new Multiplexer(options), new Multiplexer({ ...options, accept })];
    gateway.attach({ send: (batch) => tasks.push(() => tab.receive(batch)) }, 0);
    tab.attach({ send: (batch) => tasks.push(() => gateway.receive(batch)) }, 0);
    const got = texts.map(() => '');
    for (const index of texts.keys()) {
      const onData = (chunk) => {
        got[index] += Buffer.from(chunk);
        stream.consumed(chunk.length);
      };
      const stream = gateway.open({ onData });
      stream.sendHead(JSON.stringify({ index }), true);
      while (index % 10 === 9 && tasks.length > 0) tasks.shift()();
    }
    while (tasks.length > 0) tasks.shift()();
    expect(got.every((text, index) => text === texts[index])).toBe(true);
  });
  fc.assert(property, { seed: 7, numRuns: 20 });
});
