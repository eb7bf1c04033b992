import { Packet } from 'dns2';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { answer } from '../../dns/answer.ts';
import { RateLimit } from '../../dns/rate-limit.ts';
import { createZone } from '../../dns/zone.ts';

const zone = createZone({
  domain: 'apps.test',
  addresses: ['203.0.113.7'],
  nameServer: 'ns.apps.test',
  serial: 1,
  texts: new Map(),
});
const check = (...parts) => fc.assert(fc.property(...parts), { seed: 7, numRuns: 2000 });

const names = fc.tuple(
  fc.array(fc.stringMatching(/^[\w-]{1,20}$/), { maxLength: 4 }),
  fc.mixedCase(fc.constantFrom('apps.test', 'xapps.test')),
);
const queries = fc
  .tuple(names, fc.constantFrom(1, 2, 6, 15, 16, 28, 255, 257), fc.boolean())
  .map(([[labels, apex], type, hasEdns]) => {
    const questions = [{ name: [...labels, apex].join('.'), type, class: 1 }];
    return Object.assign(new Packet(), { questions, additionals: hasEdns ? [Packet.Resource.EDNS([])] : [] });
  });

test('a sound query gets a sound reply that echoes it', () => {
  check(queries, (query) => {
    const reply = Packet.parse(answer(query.toBuffer(), zone, 'udp'));
    const [{ name, type }] = query.questions;
    const isOurs = /(^|\.)apps\.test$/i.test(name);
    expect([reply.errors, reply.questions[0].name, reply.header.rcode]).toEqual([[], name, isOurs ? 0 : 5]);
    expect([reply.additionals.length, reply.answers.length + reply.authorities.length]).toEqual([
      query.additionals.length,
      isOurs ? 1 : 0,
    ]);
    if (isOurs && type === 1) expect(reply.answers[0]).toMatchObject({ name, address: '203.0.113.7' });
  });
});

test('a damaged query gets a small, sound reply or none, and a reply gets none', () => {
  const damaged = fc
    .tuple(queries, fc.array(fc.tuple(fc.nat(), fc.nat(255))), fc.nat(150))
    .map(([query, damage, length]) => {
      const bytes = Buffer.from(query.toBuffer());
      for (const [place, byte] of damage) bytes[place % bytes.length] = byte;
      return bytes.subarray(0, length);
    });
  check(fc.oneof(damaged, fc.uint8Array({ size: 'large' }).map(Buffer.from)), (packet) => {
    const reply = answer(packet, zone, 'udp');
    expect(reply === undefined).toBe(packet.length < 12 || packet[2] >= 0x80);
    if (!reply) return;
    expect([Packet.parse(reply).errors, answer(reply, zone, 'udp')]).toEqual([[], undefined]);
    expect(reply.length).toBeLessThanOrEqual(packet.length + 100);
    expect(answer(packet, zone, 'udp-limited').length).toBeLessThanOrEqual(packet.length);
  });
});

test('the rate is counted by network and by second', () => {
  const limit = new RateLimit(2);
  const rulings = ['192.0.2.1', '192.0.2.2', '192.0.2.3', '192.0.2.4', '198.51.100.1'].map((address) =>
    limit.judge(address, 0),
  );
  expect([...rulings, limit.judge('192.0.2.1', 1000)]).toEqual([
    'answer',
    'answer',
    'truncate',
    'drop',
    'answer',
    'answer',
  ]);
});
