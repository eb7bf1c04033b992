import { homedir } from 'node:os';
import { join } from 'node:path';

/** Where this platform keeps a user's application data. */
export function defaultDataFolder(): string {
  const { platform, env } = process;
  if (platform === 'win32') return join(env.LOCALAPPDATA || join(homedir(), 'AppData', 'Local'), 'browseraccess');
  if (platform === 'darwin') return join(homedir(), 'Library', 'Application Support', 'browseraccess');
  return join(env.XDG_DATA_HOME || join(homedir(), '.local', 'share'), 'browseraccess');
}
