// The image's health check. The base image has no curl.
import { reachableForm } from './dist/gateway/base/addresses.js';
import { readSettings } from './dist/gateway/cli/arguments.js';

const { bind, port } = readSettings({ flags: new Map() }, process.env);
const host = reachableForm(bind);
const response = await fetch(`http://${host.includes(':') ? `[${host}]` : host}:${port}/_ba/health`);
process.exit(response.ok ? 0 : 1);
