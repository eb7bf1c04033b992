// The entry point of /browseraccess.js.
import { Application, BrowserAccess, HttpError, HttpServer, ReverseHttpServiceAdapters } from '../index.ts';

Object.assign(globalThis, { Application, BrowserAccess, HttpError, HttpServer, ReverseHttpServiceAdapters });
