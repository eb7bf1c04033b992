import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join } from 'node:path';

export const ROOT = join(import.meta.dirname, '..', '..');
export const CLI = join(ROOT, 'dist', 'gateway', 'cli', 'main.js');

export const findProgram = (...names) =>
  names
    .flatMap((name) => [...process.env.PATH.split(delimiter), '/usr/sbin'].map((folder) => join(folder, name)))
    .find(existsSync);

/** Starts a program and collects its output, in which its two pipes can overtake each other. */
export function launch(command, args = [], { env, ...options } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('BA_'));
  const child = spawn(findProgram(command) ?? command, args, {
    env: { ...Object.fromEntries(inherited), ...env },
    ...options,
  });
  const program = { child, stdout: '', stderr: '', output: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.on('data', (chunk) => {
      program[name] += chunk;
      program.output += chunk;
      child.emit('output');
    });
  }
  program.exited = new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (code, signal) => resolve(code ?? signal));
  });
  program.printed = async (pattern) => {
    while (!pattern.test(program.output)) {
      const ended = await Promise.race([once(child, 'output').then(() => false), program.exited.then(() => true)]);
      if (ended && !pattern.test(program.output))
        throw new Error(`${command} ended before ${pattern}:\n${program.output}`);
    }
    return pattern.exec(program.output);
  };
  program.stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return program.exited;
  };
  return program;
}

export async function run(command, args, options) {
  const program = launch(command, args, options);
  const code = await program.exited;
  return { code, stdout: program.stdout, stderr: program.stderr, output: program.output };
}

/** Resolves to the program's standard output, and throws if it fails. */
export async function succeed(command, args, options) {
  const { code, stdout, output } = await run(command, args, options);
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${code}:\n${output}`);
  return stdout;
}

export const cli = (args, { main = CLI, ...options } = {}) => run(process.execPath, [main, ...args], options);

/** The gateway in a process of its own. */
export async function launchGateway(args = [], { main = CLI, nodeFlags = [], ...options } = {}) {
  const program = launch(process.execPath, [...nodeFlags, main, '--port', '0', ...args], options);
  const [, url, port] = await program.printed(/running at (http:\/\/[^:]+:(\d+))/);
  return Object.assign(program, { url, port: Number(port) });
}

/** For programs that cannot pick a port themselves. */
export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** The gateway in a process whose memory can be read: `live` bytes after a collection, and `resident` ones. */
export async function launchProbedGateway(args, options) {
  const nodeFlags = ['--expose-gc', '--import', join(import.meta.dirname, 'memory-probe.ts')];
  const gateway = await launchGateway(args, { ...options, nodeFlags });
  gateway.memory = async () => {
    gateway.output = '';
    gateway.child.kill('SIGUSR2');
    const [, live, resident] = await gateway.printed(/memory (\d+) (\d+)\n/);
    return { live: Number(live), resident: Number(resident) };
  };
  return gateway;
}
