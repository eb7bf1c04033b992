import puppeteer from 'puppeteer-core';
import { findProgram } from './processes.ts';

const QUIET = ['--disable-background-networking', '--disable-component-update', '--disable-sync', '--disable-quic'];

/** The Chromium on PATH, or else the one that an npm package ships. */
export async function chromiumCommand() {
  const args = [...QUIET, ...(process.getuid?.() === 0 ? ['--no-sandbox'] : [])];
  const installed = process.env.CHROMIUM ?? findProgram('chromium', 'chromium-browser', 'google-chrome');
  if (installed && installed !== 'packaged') return { executablePath: installed, args, headless: true };
  // With this set, the package also unpacks the libraries that its browser needs.
  process.env.AWS_EXECUTION_ENV = 'AWS_Lambda_nodejs24.x';
  const { default: packaged } = await import('@sparticuz/chromium');
  const executablePath = await packaged.executablePath();
  return { executablePath, args: [...args, '--no-sandbox', '--no-zygote', '--in-process-gpu'], headless: 'shell' };
}

/** Names under .test lead to loopback, and no other name leaves the machine. */
export async function launchBrowser(kind = process.env.TAB, options = {}) {
  if (kind === 'firefox') {
    const executablePath = findProgram('firefox-esr', 'firefox');
    if (!executablePath) throw new Error('These tests need Firefox on PATH.');
    const extraPrefsFirefox = { 'network.dns.forceResolve': '127.0.0.1', 'network.dns.native-is-localhost': true };
    return puppeteer.launch({ browser: 'firefox', executablePath, extraPrefsFirefox, ...options });
  }
  const command = await chromiumCommand();
  const rules =
    'MAP *.test 127.0.0.1, MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1, EXCLUDE 192.168.50.2';
  return puppeteer.launch({ ...command, args: [...command.args, `--host-resolver-rules=${rules}`], ...options });
}
