import { type DestinationStream, type LevelWithSilent, type Logger, pino } from 'pino';

export type Log = Logger;

const COLOURS: Record<string, number> = { debug: 90, info: 32, warn: 33, error: 31 };

/** Others' text must not move the cursor or forge a line. */
export const printable = (text: string): string =>
  text.replace(/[\p{Cc}\p{Cf}]/gu, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`);

function readableLine(json: string): string {
  // What there is to paste is shown beside the log, on lines of its own.
  const { time, level, msg, paste: _, ...fields } = JSON.parse(json) as Record<string, unknown>;
  const details = Object.entries(fields).map(([name, value]) => ` ${name}=${JSON.stringify(value)}`);
  const clock = new Date(time as string).toTimeString().slice(0, 8);
  const label = `${level}`.padEnd(5);
  const coloured = process.env.NO_COLOR ? label : `\x1b[${COLOURS[level as string]}m${label}\x1b[0m`;
  return `${clock} ${coloured} ${printable(`${msg}${details.join('')}`)}\n`;
}

/** Readable on a terminal, and one JSON object a line anywhere else. */
export function createLog(level: LevelWithSilent): Log {
  const { stdout } = process;
  const destination: DestinationStream = { write: (json) => stdout.write(stdout.isTTY ? readableLine(json) : json) };
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino({ level, base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters }, destination);
}
