// The entry point of /browseraccess.js.
import { Application, BrowserAccess, HttpServer, ReverseHttpServiceAdapters } from '../index.ts';

Object.assign(globalThis, { Application, BrowserAccess, HttpServer, ReverseHttpServiceAdapters });
