import { randomUUID } from 'node:crypto';
import { ROOT, run, succeed } from './processes.ts';

/** Runs compose, of either generation, as a project of its own. `env` stands in for the developer's own .env. */
export async function composeProject(files, env) {
  const [command, ...prefix] =
    (await run('docker', ['compose', 'version'])).code === 0 ? ['docker', 'compose'] : ['docker-compose'];
  const project = [
    '-p',
    `ba-${randomUUID().slice(0, 8)}`,
    ...[files].flat().flatMap((file) => ['-f', file]),
    '--env-file',
    '.env.example',
  ];
  const compose = (...args) => succeed(command, [...prefix, ...project, ...args], { cwd: ROOT, env });
  compose.inspect = async () =>
    JSON.parse(await succeed('docker', ['inspect', (await compose('ps', '-a', '-q', 'gateway')).trim()]))[0];
  /** Runs a line of the docs, on this project. */
  compose.shell = (line) =>
    succeed('sh', ['-ec', line.replace('docker compose', [command, ...prefix, ...project].join(' '))], {
      cwd: ROOT,
      env,
    });
  compose.remove = () => compose('down', '--volumes', '--rmi', 'local');
  return compose;
}
